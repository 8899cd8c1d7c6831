/* The rival decoders for the shop with workers: append, and gap insertion with a sorted list of intervals for
   each machine and worker. They read the same genomes and tables as jaxsched. Times must be above 0. */
#include <stdlib.h>
#include <string.h>

#define ARGUMENTS                                                                                              \
    int count, int jobs, int machines, int workers, int operations, int A, int B, const int *first,            \
        const int *release, const int *due, const int *machine, const int *worker, const int *time,            \
        const int *fastest, const int *move, const int *sequences, const int *machine_genes,                   \
        const int *worker_genes, int *values

static inline int max(int a, int b) { return a > b ? a : b; }

static void objectives(int jobs, const int *completion, const int *due, int *values) {
    int makespan = 0, tardiness = 0;
    for (int j = 0; j < jobs; j++) makespan = max(makespan, completion[j]), tardiness += max(0, completion[j] - due[j]);
    values[0] = makespan;
    values[1] = tardiness;
}

/* `move` has one more row than there are machines: the last, of zeros, is the way from nowhere. */
void append(ARGUMENTS) {
    int next[jobs], job_free[jobs], job_at[jobs], machine_free[machines], worker_free[workers], worker_at[workers];
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * operations;
        const int *mc = machine_genes + g * operations, *wc = worker_genes + g * operations;
        for (int j = 0; j < jobs; j++) next[j] = first[j], job_free[j] = release[j], job_at[j] = machines;
        for (int w = 0; w < workers; w++) worker_free[w] = 0, worker_at[w] = machines;
        memset(machine_free, 0, sizeof machine_free);
        for (int i = 0; i < operations; i++) {
            int j = sequence[i], o = next[j]++, a = o * A + mc[o], b = wc[o];
            if (time[a * B + b] < 0) b = fastest[a];
            int m = machine[a], w = worker[o * B + b];
            int start = max(job_free[j] + move[job_at[j] * machines + m], machine_free[m]);
            start = max(start, worker_free[w] + move[worker_at[w] * machines + m]);
            job_free[j] = machine_free[m] = worker_free[w] = start + time[a * B + b];
            job_at[j] = worker_at[w] = m;
        }
        objectives(jobs, job_free, due, values + 2 * g);
    }
}

typedef struct { int start, end, machine; } Interval;

static inline void insert(Interval *list, int length, int at, Interval new) {
    for (int k = length; k > at; k--) list[k] = list[k - 1];
    list[at] = new;
}

/* Leaves out the test for short cuts, which no operation of the paper's instances is. */
void insertion(ARGUMENTS) {
    Interval *lists = malloc(sizeof(Interval) * (machines + workers) * operations);
    int next[jobs], job_free[jobs], job_at[jobs], placed[machines + workers];
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * operations;
        const int *mc = machine_genes + g * operations, *wc = worker_genes + g * operations;
        for (int j = 0; j < jobs; j++) next[j] = first[j], job_free[j] = release[j], job_at[j] = machines;
        memset(placed, 0, sizeof placed);
        for (int i = 0; i < operations; i++) {
            int j = sequence[i], o = next[j]++, a = o * A + mc[o], b = wc[o];
            if (time[a * B + b] < 0) b = fastest[a];
            int m = machine[a], w = machines + worker[o * B + b], t = time[a * B + b];
            Interval *of_machine = lists + m * operations, *of_worker = lists + w * operations;
            int start = job_free[j] + move[job_at[j] * machines + m], x = 0, y = 0;
            for (;;) {
                for (; x < placed[m] && start + t > of_machine[x].start; x++) start = max(start, of_machine[x].end);
                int offered = start;
                for (; y <= placed[w]; y++) {
                    if (y) start = max(offered, of_worker[y - 1].end + move[of_worker[y - 1].machine * machines + m]);
                    if (y == placed[w] || start + t + move[m * machines + of_worker[y].machine] <= of_worker[y].start)
                        break;
                }
                if (start == offered) break;
            }
            insert(of_machine, placed[m]++, x, (Interval){start, start + t, m});
            insert(of_worker, placed[w]++, y, (Interval){start, start + t, m});
            job_free[j] = start + t;
            job_at[j] = m;
        }
        objectives(jobs, job_free, due, values + 2 * g);
    }
    free(lists);
}

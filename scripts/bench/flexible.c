/* The rival decoder: gap insertion as textbooks give it, with a sorted list of intervals per machine. */
#include <stdlib.h>
#include <string.h>

void decode(int count, int jobs, int machines, int operations, int width, const int *first, const int *machine,
            const int *time, const int *sequences, const int *choices, int *values) {
    int *starts = malloc(sizeof(int) * machines * operations), *ends = malloc(sizeof(int) * machines * operations);
    int placed[machines], next[jobs], ready[jobs];
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * operations, *choice = choices + g * operations;
        int makespan = 0, workload = 0;
        memset(placed, 0, sizeof placed);
        memset(ready, 0, sizeof ready);
        memcpy(next, first, sizeof next);
        for (int i = 0; i < operations; i++) {
            int job = sequence[i], o = next[job]++;
            int m = machine[o * width + choice[o]], t = time[o * width + choice[o]];
            int *s = starts + m * operations, *e = ends + m * operations, start = ready[job], at;
            for (at = 0; at < placed[m] && start + t > s[at]; at++)
                if (e[at] > start) start = e[at];
            for (int k = placed[m]++; k > at; k--) s[k] = s[k - 1], e[k] = e[k - 1];
            s[at] = start;
            e[at] = ready[job] = start + t;
            workload += t;
            if (start + t > makespan) makespan = start + t;
        }
        values[2 * g] = makespan;
        values[2 * g + 1] = workload;
    }
    free(starts);
    free(ends);
}

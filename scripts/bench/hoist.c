/* The rival decoder: the buffered hoist line as one plain loop over each genome's sequence. */
#include <stdlib.h>
#include <string.h>

void decode(int count, int jobs, int tanks, int hoists, int operations, int width, int load_position,
            int empty_pace, int loaded_pace, int handling, const int *first, const int *machine, const int *least,
            const int *position, const int *home, const int *sequences, const int *choices, const int *carriers,
            int *values) {
    int next[jobs], job_free[jobs], job_at[jobs], tank_free[tanks], load[tanks], hoist_free[hoists], hoist_at[hoists];
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * operations, *choice = choices + g * operations;
        const int *carrier = carriers + g * operations;
        int makespan = 0, workload = 0;
        for (int j = 0; j < jobs; j++) next[j] = first[j], job_free[j] = 0, job_at[j] = load_position;
        for (int h = 0; h < hoists; h++) hoist_free[h] = 0, hoist_at[h] = home[h];
        memset(tank_free, 0, sizeof tank_free);
        memset(load, 0, sizeof load);
        for (int i = 0; i < operations; i++) {
            int job = sequence[i], o = next[job]++, h = carrier[o];
            int k = machine[o * width + choice[o]], soak = least[o * width + choice[o]];
            int carry = handling + loaded_pace * abs(position[k] - job_at[job]), pick = job_free[job];
            if (carry > 0) {
                int arrives = hoist_free[h] + empty_pace * abs(hoist_at[h] - job_at[job]);
                if (arrives > pick) pick = arrives;
                hoist_free[h] = pick + carry;
                hoist_at[h] = position[k];
            }
            int start = pick + carry > tank_free[k] ? pick + carry : tank_free[k];
            job_free[job] = tank_free[k] = start + soak;
            job_at[job] = position[k];
            load[k] += soak;
        }
        for (int k = 0; k < tanks; k++) {
            if (tank_free[k] > makespan) makespan = tank_free[k];
            if (load[k] > workload) workload = load[k];
        }
        values[2 * g] = makespan;
        values[2 * g + 1] = workload;
    }
}

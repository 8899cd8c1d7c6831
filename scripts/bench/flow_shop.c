/* The rival decoder: the textbook recurrence of the permutation flow shop, for the makespan. */
void decode(int count, int jobs, int machines, const int *time, const int *sequences, int *values) {
    for (long g = 0; g < count; g++) {
        int free[machines], clock = 0;
        for (int k = 0; k < machines; k++) free[k] = 0;
        for (int i = 0; i < jobs; i++) {
            const int *own = time + sequences[g * jobs + i] * machines;
            clock = 0;
            for (int k = 0; k < machines; k++) free[k] = clock = (clock > free[k] ? clock : free[k]) + own[k];
        }
        values[g] = clock;
    }
}

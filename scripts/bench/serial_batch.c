/* The rival decoder: one pass over the batches, with late jobs counted from the same table of latest starts.
   The rows have one length, so the compiler can vectorise the count. */
void decode(int count, int batches, int families, int width, int opens, const int *family, const int *release,
            const int *length, const int *latest, const int *setup, const int *sequences, int *values) {
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * batches;
        int clock = opens, before = families, setup_time = 0, late = 0;
        for (int i = 0; i < batches; i++) {
            int b = sequence[i], s = setup[before * (families + 1) + family[b]];
            int start = clock + s > release[b] ? clock + s : release[b];
            for (int k = 0; k < width; k++) late += start > latest[b * width + k];
            setup_time += s;
            clock = start + length[b];
            before = family[b];
        }
        values[2 * g] = setup_time;
        values[2 * g + 1] = late;
    }
}

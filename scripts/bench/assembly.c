/* The rival decoder of the assembly problem: plain loops, with a sorted list of intervals per machine. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { CAPACITY, RETURN_TIME, TURN_OFFS, SPACING, LONG_GAP, IDLE, RELEASE, WAITING, SWITCH, CARGO };

static int max(int a, int b) { return a > b ? a : b; }

/* The indices 0..n-1 by key, then by index. */
static void sort(int n, const int *key, int *queue) {
    for (int i = 0; i < n; i++) {
        int at = i;
        for (; at > 0 && key[queue[at - 1]] > key[i]; at--) queue[at] = queue[at - 1];
        queue[at] = i;
    }
}

static int idle_energy(int n, const int *s, const int *e, const int *c) {
    int opens[n + 1], length[n + 1], worth[n + 1], gaps = 0, energy = 0, barred = 0;
    for (int i = 1; i < n; i++)
        if (s[i] > e[i - 1]) opens[gaps] = e[i - 1], length[gaps++] = s[i] - e[i - 1];
    for (int i = 0; i < gaps; i++) {
        energy += c[IDLE] * length[i];
        worth[i] = !barred && length[i] >= c[LONG_GAP] ? length[i] : 0;
        barred = 0;
        if (worth[i] && i + 1 < gaps && opens[i + 1] - opens[i] - length[i] <= c[SPACING]) {
            if (length[i] < length[i + 1]) worth[i] = 0;
            else barred = 1;
        }
    }
    for (int k = 0; k < c[TURN_OFFS] && k < gaps; k++) {
        int best = 0;
        for (int i = 1; i < gaps; i++)
            if (worth[i] > worth[best]) best = i;
        if (!worth[best]) break;
        energy += c[SWITCH] - c[IDLE] * worth[best];
        worth[best] = 0;
    }
    return energy;
}

void decode(int count, int jobs, int products, int vehicles, int operations, int machines, int width,
            const int *first, const int *options, const int *machine, const int *time, const int *release,
            const int *product, const int *mass, const int *travel, const int *assembly, const int *power,
            const int *trip_energy, const int *c, const int *sequences, const int *speeds, int *values) {
    int *starts = malloc(sizeof(int) * machines * operations), *ends = malloc(sizeof(int) * machines * operations);
    int placed[machines], next[jobs], done[jobs], queue[jobs], by_product[jobs], turn_of[jobs], trip[jobs];
    int ready[jobs], arrive[jobs], turn[products], arrival[products], home[vehicles], lightest = INT_MAX;
    for (int j = 0; j < jobs; j++)
        if (mass[j] < lightest) lightest = mass[j];
    for (long g = 0; g < count; g++) {
        const int *sequence = sequences + g * operations, *speed = speeds + g * vehicles;
        int energy = c[CARGO];
        memset(placed, 0, sizeof placed);
        memcpy(next, first, sizeof next);
        for (int i = 0; i < operations; i++) {
            int job = sequence[i], o = next[job]++, end = INT_MAX, chosen = 0, place = 0;
            for (int k = 0; k < options[o]; k++) {
                int m = machine[o * width + k], t = time[o * machines + m], at;
                int start = o == first[job] ? release[job * machines + m] : done[job];
                const int *s = starts + m * operations, *e = ends + m * operations;
                for (at = 0; at < placed[m] && start + t > s[at]; at++) start = max(start, e[at]);
                if (start + t < end) end = start + t, chosen = m, place = at;
            }
            int *s = starts + chosen * operations, *e = ends + chosen * operations, t = time[o * machines + chosen];
            for (int k = placed[chosen]++; k > place; k--) s[k] = s[k - 1], e[k] = e[k - 1];
            s[place] = end - t;
            e[place] = done[job] = end;
            energy += power[chosen] * t + (o == first[job] ? c[RELEASE] * release[job * machines + chosen] : 0);
        }
        for (int m = 0; m < machines; m++)
            energy += idle_energy(placed[m], starts + m * operations, ends + m * operations, c);

        sort(jobs, done, queue);
        memset(turn, -1, sizeof turn);
        for (int i = 0, seen = 0; i < jobs; i++) {
            if (turn[product[queue[i]]] < 0) turn[product[queue[i]]] = seen++;
            turn_of[i] = turn[product[queue[i]]];
        }
        sort(jobs, turn_of, by_product);
        memset(trip, -1, sizeof trip);
        int trips = 0;
        for (int left = jobs; left; trips++) {
            int room = c[CAPACITY];
            ready[trips] = 0;
            for (int fillers = 0; fillers < 2; fillers++)
                for (int i = 0; i < jobs && room >= lightest && (fillers || turn_of[by_product[i]] <= trips); i++) {
                    int job = queue[fillers ? i : by_product[i]];
                    if (trip[job] >= 0 || mass[job] > room) continue;
                    trip[job] = trips, room -= mass[job], left--;
                    ready[trips] = max(ready[trips], done[job]);
                }
        }

        sort(trips, ready, queue);
        memset(home, 0, sizeof home);
        for (int i = 0; i < trips; i++) {
            int v = i % vehicles;
            arrive[queue[i]] = max(ready[queue[i]], home[v]) + travel[speed[v]];
            home[v] = arrive[queue[i]] + c[RETURN_TIME];
            energy += trip_energy[speed[v]];
        }

        memset(arrival, 0, sizeof arrival);
        for (int j = 0; j < jobs; j++) arrival[product[j]] = max(arrival[product[j]], arrive[trip[j]]);
        sort(products, arrival, queue);
        int end = arrival[queue[0]];
        for (int i = 0; i < products; i++) {
            int start = max(end, arrival[queue[i]]);
            energy += c[WAITING] * (start - end);
            end = start + assembly[queue[i]];
        }
        values[2 * g] = end;
        values[2 * g + 1] = energy;
    }
    free(starts);
    free(ends);
}

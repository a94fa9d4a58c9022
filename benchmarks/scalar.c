/* What the vector kernels are measured against: batches and IGQ2 on the scalar baseline.
   IGQ2 draws the same random numbers as the library, and like it never tries a job twice in an unchanged sequence.
   For flow time it evaluates each insertion anew from the changed position, as the textbook does. */
#include <stdint.h>
#include "baseline.c"

void best_moves(const int *times, const int *mirrored, const int *orders, int count, int n, int m, int *out) {
    for (int i = 0; i < count; i++) out[i] = best_move(times, mirrored, orders + i * n, n, m);
}

static uint64_t state;
static uint64_t bits(void) {
    uint64_t z = state += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}
static int below(int limit) { return (bits() >> 32) * limit >> 32; }
static double uniform(void) { return (bits() >> 11) * 0x1p-53; }
static int accepts(double exponent) {
    for (; exponent > 0; exponent--) {
        int even = 1;
        for (double ceiling = MIN(exponent, 1), draw; (draw = uniform()) < ceiling; ceiling = draw) even = !even;
        if (!even) return 0;
    }
    return 1;
}

/* The candidate. The first `fresh_heads` heads and `fresh_tails` tails are up to date. */
static const int *times, *mirrored;
static int is_flowtime, m, length, fresh_heads, fresh_tails, version, *order, *reversed, *head, *tail, *place, *settled;

static int refresh(void) {
    for (int i = 0; i < length; i++) reversed[i] = order[length - 1 - i], place[order[i]] = i;
    for (int i = fresh_heads; i < length; i++) append(head + i * m, times + order[i] * m, head + (i + 1) * m, m);
    if (is_flowtime) {
        int sum = 0;
        for (int i = 1; i <= length; i++) sum += head[i * m + m - 1];
        fresh_heads = length;
        return sum;
    }
    for (int i = fresh_tails; i < length; i++) append(tail + i * m, mirrored + reversed[i] * m, tail + (i + 1) * m, m);
    fresh_heads = fresh_tails = length;
    return head[length * m + m - 1];
}

static void changed(int before, int after) { fresh_heads = MIN(fresh_heads, before), fresh_tails = MIN(fresh_tails, after), version++; }

static int take_out(int position) {
    int job = order[position];
    memmove(order + position, order + position + 1, (--length - position) * sizeof(int));
    changed(position, length - position);
    return job;
}

/* The least cost with one more job, and the first position that has it. */
static int best_insertion(int job, int *position) {
    int best = 1 << 30, before = 0, rows[2][m];
    refresh();
    for (int i = 0; i <= length; i++) {
        int cost = 0;
        append(head + i * m, times + job * m, rows[i & 1], m);
        if (is_flowtime) {
            before += head[i * m + m - 1];
            cost = before + rows[i & 1][m - 1];
            for (int j = i; j < length; j++) {
                append(rows[j & 1], times + order[j] * m, rows[~j & 1], m);
                cost += rows[~j & 1][m - 1];
            }
        } else {
            for (int k = 0; k < m; k++) cost = MAX(cost, rows[i & 1][k] + tail[(length - i + 1) * m - 1 - k]);
        }
        if (cost < best) best = cost, *position = i;
    }
    return best;
}

static void insert(int job, int position) {
    memmove(order + position + 1, order + position, (length - position) * sizeof(int));
    order[position] = job;
    changed(position, length++ - position);
}

static void insert_at_best(int job) {
    int position = 0;
    best_insertion(job, &position);
    insert(job, position);
}

static int improves_flowtime(int job) {
    int cost = refresh(), source = place[job], unchanged = version, target = 0;
    int gains = best_insertion(take_out(source), &target) < cost;
    insert(job, gains ? target : source);
    if (!gains) settled[job] = version = unchanged;
    return gains;
}

static int improves(int job) {
    if (settled[job] == version) return 0;
    if (is_flowtime) return improves_flowtime(job);
    int s = place[job], cost = head[length * m + m - 1];
    settled[job] = version;
    if (sweep(times, order, head, tail, s, length, m) >= cost &&
        sweep(mirrored, reversed, tail, head, length - 1 - s, length, m) >= cost) return 0;
    insert_at_best(take_out(s));
    refresh();
    return 1;
}

static void single_pass(void) {
    int jobs[length];
    refresh();
    for (int i = 0; i < length; i++) jobs[i] = order[below(length)];
    for (int i = 0; i < length; i++) improves(jobs[i]);
}

static int argmax(const double *q, int count) {
    int best = 0;
    for (int i = 1; i < count; i++) if (q[i] > q[best]) best = i;
    return best;
}

static void update(double *q, int count, int action, double reward) {
    q[action] += 0.6 * (reward + 0.8 * q[argmax(q, count)] - q[action]);
}

/* IGQ2 from the sequence in `best`, which it overwrites with the best that it finds. */
int igq2(const int *times_, const int *mirrored_, int *best, int n, int m_, double unit, uint64_t seed, int iterations,
         int flowtime) {
    int *memory = calloc(2 * (n + 1) * m_ + 4 * n, sizeof(int)), current[n], removed[3];
    times = times_, mirrored = mirrored_, m = m_, length = n, state = seed, is_flowtime = flowtime;
    order = memory, reversed = order + n, place = reversed + n, settled = place + n, head = settled + n, tail = head + (n + 1) * m;
    memcpy(order, best, sizeof current);
    changed(0, 0);
    single_pass();
    int best_cost = refresh(), current_cost = best_cost, factor = below(9), size = below(3);
    memcpy(best, order, sizeof current), memcpy(current, order, sizeof current);
    double q_size[3] = {0}, q_factor[9] = {0}, epsilon = 0.8;
    while (iterations--) {
        if (memcmp(order, current, sizeof current)) memcpy(order, current, sizeof current), changed(0, 0);
        for (int i = 0; i <= size; i++) removed[i] = take_out(below(length));
        single_pass();
        for (int i = 0; i <= size; i++) insert_at_best(removed[i]);
        refresh();
        for (int i = 0, failures = 0; failures < n; i = (i + 1) % n) failures = improves(best[i]) ? 0 : failures + 1;
        int cost = refresh();
        if (accepts((cost - current_cost) / ((factor + 1) / 10.0 * unit))) {
            current_cost = cost, memcpy(current, order, sizeof current);
            update(q_size, 3, size, 1.0 / cost), update(q_factor, 9, factor, 1.0 / cost);
        }
        if (cost < best_cost) best_cost = cost, memcpy(best, order, sizeof current);
        epsilon = epsilon > 1e-300 ? epsilon * 0.996 : 0;
        if (uniform() < epsilon) factor = below(9), size = below(3);
        else factor = argmax(q_factor, 9), size = argmax(q_size, 3);
    }
    free(memory);
    return best_cost;
}

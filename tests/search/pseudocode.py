"""The paper's Algorithms 1 to 4, transcribed for reading and not for speed. It shares no code with the rules."""

from blockshop.problem.reference import makespan
from tests.naive import insertions


class Random:
    """splitmix64."""

    def __init__(self, seed):
        self.state = seed

    def bits(self):
        self.state = z = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def below(self, limit):
        return (self.bits() >> 32) * limit >> 32

    def uniform(self):
        return (self.bits() >> 11) / 2**53

    def shuffled(self, items):
        items = list(items)
        for last in reversed(range(1, len(items))):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]
        return items

    def with_probability_exp_minus(self, x):
        while x > 0:
            falling = [min(x, 1)]
            while (draw := self.uniform()) < falling[-1]:
                falling.append(draw)
            if len(falling) % 2 == 0:
                return False
            x -= 1
        return True


class Search:
    def __init__(self, times, seed, settings):
        self.times, self.random, self.settings = times, Random(seed), settings
        self.best = None

    def f(self, sequence):
        return makespan(self.times, sequence)

    def insert_at_best(self, sequence, job):
        costs = insertions(self.times, sequence, job)
        position = costs.index(min(costs))
        return [*sequence[:position], job, *sequence[position:]]

    def reinsert_if_better(self, sequence, job):
        moved = self.insert_at_best([other for other in sequence if other != job], job)
        return moved if self.f(moved) < self.f(sequence) else sequence

    def none(self, sequence):
        return sequence

    def single_pass(self, sequence):
        """Algorithm 1."""
        for job in [sequence[self.random.below(len(sequence))] for _ in sequence]:
            sequence = self.reinsert_if_better(sequence, job)
        return sequence

    def insertion(self, sequence):
        """Algorithm 1 in its usual form."""
        while True:
            before = sequence
            for job in self.random.shuffled(sequence):
                sequence = self.reinsert_if_better(sequence, job)
            if sequence == before:
                return sequence

    def referenced(self, sequence):
        """Algorithm 3."""
        reference = [job for job in self.best if job in sequence]
        count, position = 1, 0
        while count <= len(sequence):
            moved = self.reinsert_if_better(sequence, reference[position])
            position = (position + 1) % len(sequence)
            count = 1 if moved != sequence else count + 1
            sequence = moved
        return sequence

    def neh(self):
        sequence = []
        for job in sorted(range(len(self.times)), key=lambda job: -self.times[job].sum()):
            sequence = self.insert_at_best(sequence, job)
        return sequence

    def rebuild(self, sequence, size):
        partial = list(sequence)
        removed = [partial.pop(self.random.below(len(partial))) for _ in range(min(size, len(sequence) - 1))]
        partial = getattr(self, self.settings.partial_search)(partial)
        for job in removed:
            if self.settings.reinsertion == "best":
                partial = self.insert_at_best(partial, job)
            else:
                partial.insert(self.random.below(len(partial) + 1), job)
        return getattr(self, self.settings.local_search)(partial)

    def run(self, iterations):
        """Algorithms 2 and 4. Yields the best makespan, the next choices and the Q values after each iteration."""
        s, f, random = self.settings, self.f, self.random

        def random_choice():
            return random.below(len(s.temperature)), random.below(len(s.destroy))

        def learn(row, action, following):
            row[action] += s.alpha * (reward + s.gamma * max(following) - row[action])

        def argmax(row):
            return row.index(max(row))

        current = self.best = getattr(self, s.first_search)(self.neh())
        q_tau, q_size = [0.0] * len(s.temperature), [[0.0] * len(s.destroy) for _ in range(2)]
        epsilon, reward, state, episode_start = s.epsilon, 0.0, 0, (f(current), f(current))
        tau, size = random_choice()
        for iteration in range(1, iterations + 1):
            candidate = self.rebuild(current, s.destroy[size])
            loss = f(candidate) - f(current)
            temperature = s.temperature[tau] * (self.times.sum() / (10 * self.times.size))
            if loss <= 0 or (temperature > 0 and random.with_probability_exp_minus(loss / temperature)):
                current = candidate
                self.best = min(self.best, candidate, key=f)
                if s.learner == "igq":
                    reward = 1 / f(candidate) if loss < 0 or s.reward == "accepted" else reward
                    learn(q_size[0], size, q_size[0])
                    learn(q_tau, tau, q_tau)

            if s.learner == "none":
                tau, size = random_choice()
            elif s.learner == "igq":
                epsilon *= s.decay
                tau, size = (argmax(q_tau), argmax(q_size[0])) if random.uniform() >= epsilon else random_choice()
            elif iteration % s.episode == 0:
                was_current, was_best = episode_start
                reward = s.current_weight * (max(was_current - f(current), 0) / was_current)
                reward += (1 - s.current_weight) * ((was_best - f(self.best)) / was_best)
                following = int(f(self.best) < was_best)
                learn(q_size[state], size, q_size[following])
                state, episode_start, epsilon = following, (f(current), f(self.best)), epsilon * s.decay
                tau, size = (tau, argmax(q_size[state])) if random.uniform() >= epsilon else random_choice()
            q = {"none": [], "igq": [q_size[0], q_tau], "qig": q_size}[s.learner]
            yield f(self.best), s.destroy[size], s.temperature[tau], [list(row) for row in q]

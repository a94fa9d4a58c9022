// Runs the threads of a translated kernel in turn, from barrier to barrier, and checks every access to memory:
// that it is aligned, that it lies in an array, and that no other thread touches it without a barrier between them.

#include <cstdint>
#include <cstring>
#include <vector>

namespace {

enum Space { GLOBAL, SHARED, LOCAL };
enum Access { READ, WRITE, ATOMIC };
constexpr int FINISHED = -1, SEVERAL = -1, OTHER_BLOCKS = -2;

struct Touch { int epoch = 0, thread = 0; };  // an epoch runs from one barrier to the next
struct Word { Touch last[3]; };               // by kind of access
struct Array { uint64_t start, bytes; int space; std::vector<Word> words; };

std::vector<Array> arrays;
int epoch, first_epoch, thread;  // `first_epoch` is that of the present block
const char *fault;
alignas(32) char nowhere[32];

bool by_other_block(const Touch &touch) { return touch.thread == OTHER_BLOCKS || (touch.epoch && touch.epoch < first_epoch); }

void note(Word &word, int access) {
    for (int other = READ; other <= ATOMIC; other++) {
        const Touch &touch = word.last[other];
        bool unordered = by_other_block(touch) || (touch.epoch == epoch && touch.thread != thread);
        if (unordered && (other != access || access == WRITE)) fault = "a race between threads";
    }
    Touch &touch = word.last[access];
    bool is_shared = touch.epoch == epoch && touch.thread != thread;
    touch = {epoch, by_other_block(touch) ? OTHER_BLOCKS : is_shared ? SEVERAL : thread};
}

}  // namespace

extern "C" void *checked(uint64_t address, int bytes, int space, int access) {
    if (address % bytes) return fault = "a misaligned access", nowhere;
    for (Array &array : arrays)
        if (array.space == space && address >= array.start && address + bytes <= array.start + array.bytes) {
            for (int word = 0; space != LOCAL && word < bytes / 4; word++)
                note(array.words[(address - array.start) / 4 + word], access);
            return (void *)address;
        }
    return fault = "an access out of bounds", nowhere;
}

// What a translated kernel is handed. It returns the number of the barrier that it has reached, or FINISHED.
struct Thread { uint64_t *registers, *parameters, *shared, local, index, block, threads, blocks, resume, vote; };

// `layout` holds the start, the size and the space of each array. The kernel's shared arrays come first, and the
// room for all threads' local memory last.
extern "C" const char *launch(int (*kernel)(Thread *), int registers, int blocks, int threads, uint64_t *parameters,
                              uint64_t (*layout)[3], int count) {
    std::vector<uint64_t> shared, state(uint64_t(threads) * registers, 0x5555555555555555);
    arrays.clear(), fault = nullptr, epoch = 0;
    for (int index = 0; index < count; index++) {
        auto [start, bytes, space] = layout[index];
        arrays.push_back({start, bytes, int(space), std::vector<Word>(space == LOCAL ? 0 : bytes / 4)});
        shared.push_back(start);
    }
    Array &local = arrays.back();
    uint64_t locals = local.start;
    local.bytes /= threads;
    for (int block = 0; block < blocks; block++) {
        for (Array &array : arrays)
            if (array.space == SHARED) memset((void *)array.start, 0x55, array.bytes), array.words.assign(array.bytes / 4, {});
        first_epoch = epoch + 1;
        for (int resume = 0, vote = 0; resume != FINISHED;) {
            int reached = 0, votes = 0;
            for (epoch++, thread = 0; thread < threads; thread++) {
                local.start = locals + thread * local.bytes;
                Thread self = {&state[uint64_t(thread) * registers], parameters, shared.data(), local.start, uint64_t(thread),
                               uint64_t(block), uint64_t(threads), uint64_t(blocks), uint64_t(resume), uint64_t(vote)};
                int barrier = kernel(&self);
                if (fault) return fault;
                if (thread && barrier != reached) return "a barrier that not all threads reach";
                reached = barrier, votes |= self.vote;
            }
            resume = reached, vote = votes;
        }
    }
    return nullptr;
}

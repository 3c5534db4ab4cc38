#include "core/archive/inflate.h"

#include <assert.h>

#include "core/base/bytes.h"
#include "core/base/size.h"
#include "core/base/vector_code.h"

enum {
    CODE_BITS = 15,
    END_OF_BLOCK = 256,
    FIRST_LENGTH = 257,
    LONGEST_LENGTH = 285,
    DISTANCES = 30,
    MOST_SYMBOLS = 288,
    MOST_DISTANCES = 32,
    MOST_EXTRA_BITS = 13,
    NO_SYMBOL = MOST_SYMBOLS,
    /* A step is a literal or a match. The table holds those that these bits tell and one copy
     * makes: 98 in 100. */
    TABLE_BITS = 12,
    COPY_BYTES = 16,
    SHORT_BITS = 10, /* a word up to this length is looked up, and a longer one sought */
};

struct step {
    int16_t least_distance; /* for a literal, less its byte */
    uint8_t told_bits;      /* those before the distance's extra bits */
    uint8_t length;         /* 1 for a literal */
};

/* A canonical Huffman code. Its words are in order of length, and are read from the top bit. */
struct code {
    uint16_t symbols[MOST_SYMBOLS], words[MOST_SYMBOLS]; /* each word as it comes in the stream */
    uint16_t starts[CODE_BITS + 2];                      /* in `symbols`, of each length */
    uint32_t ends[CODE_BITS + 1];     /* after the last word of each length, padded to CODE_BITS */
    uint16_t shorts[1 << SHORT_BITS]; /* 16 times the symbol, plus its length; or 0 */
};

struct inflater {
    const uint8_t *packed;
    size_t packed_size, bit;
    uint8_t *text;
    size_t size, done;
    struct code letters, distances; /* a letter is a literal, a length or the end */
    /* All the bits that a step takes, or 0 if the table lacks it. Each step waits for this of the
     * one before, so it is kept by itself, where it is quickest to reach. */
    uint8_t step_bits[1 << TABLE_BITS];
    struct step steps[1 << TABLE_BITS];
    uint8_t literals[256 + COPY_BYTES]; /* each at its own value */
};

/* 57 bits or more, with zeros past the end. */
static inline uint64_t peek(const struct inflater *self)
{
    const size_t at = self->bit / 8;
    uint64_t bits = 0;
    if (at + sizeof bits <= self->packed_size)
        bits = bytes_u64(self->packed + at);
    else if (at < self->packed_size)
        memcpy(&bits, self->packed + at, self->packed_size - at);
    return bits >> self->bit % 8;
}

static inline unsigned take(struct inflater *self, unsigned count)
{
    const unsigned bits = (unsigned)peek(self) & ((1U << count) - 1);
    self->bit += count;
    return bits;
}

/* Of the low CODE_BITS. */
static unsigned reversed(unsigned bits)
{
    bits = (bits & 0x5555) << 1 | (bits >> 1 & 0x5555);
    bits = (bits & 0x3333) << 2 | (bits >> 2 & 0x3333);
    bits = (bits & 0x0f0f) << 4 | (bits >> 4 & 0x0f0f);
    return __builtin_bswap16((uint16_t)bits) >> 1;
}

/* False if there are too many words. With too few, it is an error to meet one that is lacking. */
static bool code_fill(struct code *code, const uint8_t *lengths, size_t count)
{
    uint16_t next[CODE_BITS + 1] = {0};
    uint16_t used[MOST_SYMBOLS];
    size_t used_count = 0;
    for (size_t symbol = 0; symbol < count; symbol++) {
        used[used_count] = (uint16_t)symbol;
        used_count += lengths[symbol] > 0;
    }
    for (size_t i = 0; i < used_count; i++)
        next[lengths[used[i]]]++;
    code->starts[1] = 0;
    code->ends[0] = 0;
    for (unsigned length = 1; length <= CODE_BITS; length++) {
        code->starts[length + 1] = code->starts[length] + next[length];
        code->ends[length] =
            code->ends[length - 1] + ((uint32_t)next[length] << (CODE_BITS - length));
        next[length] = code->starts[length];
    }
    for (size_t i = 0; i < used_count; i++) {
        const unsigned symbol = used[i], length = lengths[symbol];
        const unsigned n = next[length]++, place = (n - code->starts[length])
                                                   << (CODE_BITS - length);
        code->symbols[n] = (uint16_t)symbol;
        code->words[n] = (uint16_t)reversed(code->ends[length - 1] + place);
    }
    if (code->ends[CODE_BITS] > 1U << CODE_BITS)
        return false;
    code->shorts[0] = 0;
    for (unsigned length = 1; length <= SHORT_BITS; length++) {
        const size_t half = (size_t)1 << (length - 1);
        memcpy(code->shorts + half, code->shorts, half * sizeof *code->shorts);
        for (unsigned n = code->starts[length]; n < code->starts[length + 1]; n++)
            code->shorts[code->words[n]] = (uint16_t)(16U * code->symbols[n] + length);
    }
    return true;
}

static unsigned take_long_symbol(struct inflater *self, const struct code *code)
{
    const unsigned word = reversed((unsigned)peek(self));
    for (unsigned length = SHORT_BITS + 1; length <= CODE_BITS; length++) {
        if (word >= code->ends[length])
            continue;
        self->bit += length;
        return code->symbols[code->starts[length] +
                             ((word - code->ends[length - 1]) >> (CODE_BITS - length))];
    }
    return NO_SYMBOL;
}

static inline unsigned take_symbol(struct inflater *self, const struct code *code)
{
    const unsigned found = code->shorts[peek(self) % (1U << SHORT_BITS)];
    self->bit += found % 16;
    return found ? found / 16 : take_long_symbol(self, code);
}

/* What a symbol stands for: `least`, plus a number in the bits that follow it. */
struct range {
    unsigned least, bits;
};

static inline struct range length_range(unsigned symbol)
{
    const unsigned n = symbol - FIRST_LENGTH;
    if (n < 8 || symbol == LONGEST_LENGTH)
        return (struct range){n < 8 ? 3 + n : 258, 0};
    return (struct range){3 + ((4 + n % 4) << (n / 4 - 1)), n / 4 - 1};
}

static struct range distance_range(unsigned symbol)
{
    if (symbol < 2)
        return (struct range){1 + symbol, 0};
    return (struct range){1 + ((2 + symbol % 2) << (symbol / 2 - 1)), symbol / 2 - 1};
}

static void put_step(struct inflater *self, unsigned word, unsigned told_bits, unsigned length,
                     int least_distance, unsigned extra_bits)
{
    self->step_bits[word] = (uint8_t)(told_bits + extra_bits);
    self->steps[word] = (struct step){(int16_t)least_distance, (uint8_t)told_bits, (uint8_t)length};
}

/* A match's bits up to its distance. */
struct head {
    unsigned word, bits, length;
};

/* Those that one copy makes, with their extra bits spelt out. Returns how many. */
static size_t list_heads(const struct code *code, struct head heads[COPY_BYTES])
{
    size_t count = 0;
    for (unsigned bits = 1; bits < TABLE_BITS; bits++) {
        for (unsigned n = code->starts[bits]; n < code->starts[bits + 1]; n++) {
            if (code->symbols[n] < FIRST_LENGTH || code->symbols[n] > LONGEST_LENGTH)
                continue;
            const struct range range = length_range(code->symbols[n]);
            for (unsigned more = 0; more < 1U << range.bits && range.least + more <= COPY_BYTES;
                 more++)
                heads[count++] = (struct head){code->words[n] | more << bits, bits + range.bits,
                                               range.least + more};
        }
    }
    return count;
}

/* The table for one bit more is two of the last, and the steps that this bit completes. */
static void fill_steps(struct inflater *self)
{
    const struct code *letters = &self->letters, *distances = &self->distances;
    struct head heads[COPY_BYTES];
    const size_t head_count = list_heads(letters, heads);
    self->step_bits[0] = 0;
    for (unsigned bits = 1; bits <= TABLE_BITS; bits++) {
        const size_t half = (size_t)1 << (bits - 1);
        memcpy(self->step_bits + half, self->step_bits, half);
        memcpy(self->steps + half, self->steps, half * sizeof *self->steps);
        for (unsigned n = letters->starts[bits]; n < letters->starts[bits + 1]; n++)
            if (letters->symbols[n] < END_OF_BLOCK)
                put_step(self, letters->words[n], bits, 1, -letters->symbols[n], 0);
        for (const struct head *head = heads; head < heads + head_count; head++) {
            if (head->bits >= bits)
                continue;
            const uint16_t *starts = distances->starts + (bits - head->bits);
            for (unsigned n = starts[0]; n < starts[1]; n++) {
                const struct range distance = distance_range(distances->symbols[n]);
                if (distances->symbols[n] < DISTANCES && head->length <= distance.least)
                    put_step(self, head->word | (unsigned)distances->words[n] << head->bits, bits,
                             head->length, (int)distance.least, distance.bits);
            }
        }
    }
}

/* An inflater's place, in registers. `held` counts the bits that are sure to be in `bits`. */
struct cursor {
    const uint8_t *in;
    uint8_t *out;
    uint64_t bits;
    size_t held;
};

/* A round tops the bits up to 64 and takes two steps, which must leave the next one's index. */
static_assert(2 * (TABLE_BITS + MOST_EXTRA_BITS) + TABLE_BITS <= 64, "a round's bits");

/* How many rounds are sure to stay clear of both ends. */
static inline size_t safe_rounds(const struct inflater *self)
{
    const size_t read = self->bit / 8 + 2 * sizeof(uint64_t);
    if (read > self->packed_size)
        return 0;
    return size_min((self->packed_size - read) / 7, (self->size - self->done) / 2 / COPY_BYTES);
}

static inline struct cursor cursor_of(const struct inflater *self)
{
    return (struct cursor){self->packed + self->bit / 8 + 7, self->text + self->done,
                           bytes_u64(self->packed + self->bit / 8) >> self->bit % 8,
                           56 - self->bit % 8};
}

static inline void move_to(struct inflater *self, struct cursor at)
{
    self->bit = 8 * (size_t)(at.in - self->packed) - at.held;
    self->done = (size_t)(at.out - self->text);
}

/* False, having taken nothing, unless the step is in the table. Topping up goes on during the
 * look-up, and so does not delay it. */
VECTOR_PART bool take_quick_step(const struct inflater *self, struct cursor *at, bool tops_up)
{
    const size_t index = at->bits % (1U << TABLE_BITS), taken = self->step_bits[index];
    const struct step *step = &self->steps[index];
    if (tops_up) {
        at->bits |= bytes_u64(at->in) << at->held;
        at->in += 7 - at->held / 8;
        at->held |= 56;
    }
    if (taken == 0)
        return false;
    const uint64_t rest = at->bits >> taken;
    const ptrdiff_t distance =
        step->least_distance + (ptrdiff_t)((at->bits - (rest << taken)) >> step->told_bits);
    if ((uintptr_t)at->out - (uintptr_t)distance < (uintptr_t)self->text)
        return false;
    at->bits = rest;
    at->held -= taken;
    const size_t length = step->length;
    memmove(at->out, (length == 1 ? self->literals : at->out) - distance, COPY_BYTES);
    at->out += length;
    return true;
}

/* Up to a step that is not in the table, or is near an end. */
BIT_CODE static void take_quick_steps(struct inflater *self)
{
    size_t rounds = safe_rounds(self);
    if (rounds == 0)
        return;
    struct cursor at = cursor_of(self);
    while (rounds > 0 && take_quick_step(self, &at, true) && take_quick_step(self, &at, false))
        rounds--;
    move_to(self, at);
}

static bool take_match(struct inflater *self, unsigned letter)
{
    struct range range = length_range(letter);
    const size_t length = range.least + take(self, range.bits);
    const unsigned symbol = take_symbol(self, &self->distances);
    if (symbol >= DISTANCES)
        return false;
    range = distance_range(symbol);
    const size_t distance = range.least + take(self, range.bits);
    if (distance > self->done || length > self->size - self->done)
        return false;
    uint8_t *out = self->text + self->done;
    const uint8_t *from = out - distance;
    if (length <= COPY_BYTES && length <= distance && self->done + COPY_BYTES <= self->size)
        memmove(out, from, COPY_BYTES);
    else
        for (size_t n = 0; n < length; n++)
            out[n] = from[n];
    self->done += length;
    return true;
}

static bool take_coded_block(struct inflater *self, const uint8_t *lengths, size_t letters,
                             size_t distances)
{
    if (!code_fill(&self->letters, lengths, letters) ||
        !code_fill(&self->distances, lengths + letters, distances))
        return false;
    fill_steps(self);
    for (;;) {
        take_quick_steps(self);
        const unsigned letter = take_symbol(self, &self->letters);
        if (letter == END_OF_BLOCK)
            return true;
        if (letter > LONGEST_LENGTH || self->done == self->size)
            return false;
        if (letter < END_OF_BLOCK)
            self->text[self->done++] = (uint8_t)letter;
        else if (!take_match(self, letter))
            return false;
    }
}

static bool take_stored_block(struct inflater *self)
{
    self->bit += -self->bit % 8;
    const size_t size = take(self, 16), check = take(self, 16), at = self->bit / 8;
    if (size + check != 0xffff || at + size > self->packed_size || size > self->size - self->done)
        return false;
    memcpy(self->text + self->done, self->packed + at, size);
    self->done += size;
    self->bit += 8 * size;
    return true;
}

static bool take_fixed_block(struct inflater *self)
{
    uint8_t lengths[MOST_SYMBOLS + MOST_DISTANCES];
    for (size_t n = 0; n < sizeof lengths; n++)
        lengths[n] = n < 144 ? 8 : n < 256 ? 9 : n < 280 ? 7 : n < MOST_SYMBOLS ? 8 : 5;
    return take_coded_block(self, lengths, MOST_SYMBOLS, MOST_DISTANCES);
}

/* Its codes' lengths come in a code of their own, where three symbols stand for runs. */
static bool take_dynamic_block(struct inflater *self)
{
    enum { REPEAT = 16, FEW_ZEROS, MANY_ZEROS, SYMBOLS };
    static const uint8_t order[SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                           11, 4,  12, 3, 13, 2, 14, 1, 15};
    static const struct range runs[] = {{3, 2}, {3, 3}, {11, 7}};
    const size_t letters = FIRST_LENGTH + take(self, 5);
    const size_t count = letters + 1 + take(self, 5);
    uint8_t lengths[MOST_SYMBOLS + MOST_DISTANCES] = {0};
    for (size_t n = 0, listed = 4 + take(self, 4); n < listed; n++)
        lengths[order[n]] = (uint8_t)take(self, 3);
    struct code code;
    if (!code_fill(&code, lengths, SYMBOLS))
        return false;
    for (size_t n = 0; n < count;) {
        const unsigned symbol = take_symbol(self, &code);
        if (symbol < REPEAT) {
            lengths[n++] = (uint8_t)symbol;
            continue;
        }
        if (symbol == NO_SYMBOL || (symbol == REPEAT && n == 0))
            return false;
        const size_t run = runs[symbol - REPEAT].least + take(self, runs[symbol - REPEAT].bits);
        if (run > count - n)
            return false;
        memset(lengths + n, symbol == REPEAT ? lengths[n - 1] : 0, run);
        n += run;
    }
    return take_coded_block(self, lengths, letters, count - letters);
}

bool inflate_text(const uint8_t *packed, size_t packed_size, uint8_t *text, size_t size)
{
    struct inflater self; /* its tables are large, and each block fills them */
    self.packed = packed;
    self.packed_size = packed_size;
    self.text = text;
    self.size = size;
    self.bit = self.done = 0;
    for (unsigned n = 0; n < sizeof self.literals; n++)
        self.literals[n] = (uint8_t)n;
    for (bool last = false; !last;) {
        last = take(&self, 1);
        const unsigned type = take(&self, 2);
        const bool taken = type == 0   ? take_stored_block(&self)
                           : type == 1 ? take_fixed_block(&self)
                                       : type == 2 && take_dynamic_block(&self);
        if (!taken || self.bit > 8 * packed_size)
            return false;
    }
    return self.done == size;
}

#include "lib/net/duplex/sha1.h"

#include "lib/base/codec.h"

#include <string.h>

#define BLOCK_SIZE 64
#define STATE_WORDS 5
#define ROUNDS 80

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t round_term(size_t round, uint32_t b, uint32_t c, uint32_t d)
{
    if (round < 20)
        return ((b & c) | (~b & d)) + 0x5a827999;
    if (round < 40)
        return (b ^ c ^ d) + 0x6ed9eba1;
    if (round < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

static void add_block(uint32_t state[STATE_WORDS], const uint8_t *block)
{
    struct decoder in = decoder_of(block, BLOCK_SIZE);
    uint32_t words[ROUNDS];
    uint32_t work[STATE_WORDS];
    memcpy(work, state, sizeof work);
    for (size_t i = 0; i < ROUNDS; i++) {
        words[i] = i < 16 ? (uint32_t)decode_number(&in, 4)
                          : rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
        uint32_t first =
            rotate(work[0], 5) + round_term(i, work[1], work[2], work[3]) + work[4] + words[i];
        work[4] = work[3];
        work[3] = work[2];
        work[2] = rotate(work[1], 30);
        work[1] = work[0];
        work[0] = first;
    }
    for (size_t i = 0; i < STATE_WORDS; i++)
        state[i] += work[i];
}

void sha1(const void *data, size_t length, uint8_t digest[SHA1_SIZE])
{
    uint32_t state[STATE_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    const uint8_t *at = data;
    size_t left = length;
    for (; left >= BLOCK_SIZE; left -= BLOCK_SIZE, at += BLOCK_SIZE)
        add_block(state, at);

    uint8_t last[BLOCK_SIZE] = {0};
    uint64_t bits = (uint64_t)length * 8;
    memcpy(last, at, left);
    last[left] = 0x80;
    if (left >= BLOCK_SIZE - sizeof bits) {
        add_block(state, last);
        memset(last, 0, sizeof last);
    }
    encode_number_at(last + BLOCK_SIZE - sizeof bits, bits, sizeof bits);
    add_block(state, last);
    for (size_t i = 0; i < STATE_WORDS; i++)
        encode_number_at(digest + 4 * i, state[i], 4);
}

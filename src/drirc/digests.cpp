#include "drirc/digests.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace vitrine {

namespace {

using Word = std::uint32_t;
using DigestBlock = std::array<Word, 16>;
constexpr std::size_t digest_block_bytes = 64;

constexpr std::size_t shift_of_byte(std::size_t at, std::endian order) {
    return 8 * (order == std::endian::little ? at % 4 : 3 - at % 4);
}

/// The first 64 bytes, padded with zeros.
DigestBlock block_of(std::string_view bytes, std::endian order) {
    DigestBlock block{};
    for (std::size_t at = 0; at < std::min(bytes.size(), digest_block_bytes); ++at)
        block[at / 4] |= Word{static_cast<unsigned char>(bytes[at])} << shift_of_byte(at, order);
    return block;
}

template <std::size_t count>
std::string hex_of(const std::array<Word, count>& words, std::endian order) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    for (std::size_t at = 0; at < 4 * count; ++at) {
        const Word byte = words[at / 4] >> shift_of_byte(at, order);
        text += {digits[byte >> 4 & 15], digits[byte & 15]};
    }
    return text;
}

/// FIPS 180-4, section 6.1.2.
void sha1_compress(std::array<Word, 5>& state, DigestBlock w) {
    auto [a, b, c, d, e] = state;
    for (std::size_t t = 0; t < 80; ++t) {
        if (t >= 16) w[t % 16] = std::rotl(w[(t - 3) % 16] ^ w[(t - 8) % 16] ^ w[(t - 14) % 16] ^ w[t % 16], 1);
        const Word mixed = t < 20   ? ((b & c) | (~b & d)) + 0x5a827999
                           : t < 40 ? (b ^ c ^ d) + 0x6ed9eba1
                           : t < 60 ? ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc
                                    : (b ^ c ^ d) + 0xca62c1d6;
        const Word next = std::rotl(a, 5) + mixed + e + w[t % 16];
        e = d;
        d = c;
        c = std::rotl(b, 30);
        b = a;
        a = next;
    }
    state = {state[0] + a, state[1] + b, state[2] + c, state[3] + d, state[4] + e};
}

using ChainingValue = std::array<Word, 8>;
constexpr ChainingValue blake3_iv{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                  0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
constexpr Word blake3_chunk_start = 1;
constexpr Word blake3_chunk_end = 2;
constexpr Word blake3_parent = 4;
constexpr Word blake3_root = 8;
constexpr std::size_t blake3_chunk_bytes = 1024;

ChainingValue blake3_compress(ChainingValue h, DigestBlock m, std::uint64_t counter, std::size_t length, Word flags) {
    DigestBlock v{};
    std::ranges::copy(h, v.begin());
    std::copy_n(blake3_iv.begin(), 4, v.begin() + 8);
    v[12] = static_cast<Word>(counter);
    v[13] = static_cast<Word>(counter >> 32);
    v[14] = static_cast<Word>(length);
    v[15] = flags;
    for (int round = 0; round < 7; ++round) {
        // The four columns of the state, and then its four diagonals.
        for (std::size_t step = 0; step < 8; ++step) {
            const auto in_row = [&](std::size_t row) -> Word& { return v[4 * row + (step + step / 4 * row) % 4]; };
            const auto mix = [&](Word message, int first_turn, int second_turn) {
                in_row(0) += in_row(1) + message;
                in_row(3) = std::rotr(in_row(3) ^ in_row(0), first_turn);
                in_row(2) += in_row(3);
                in_row(1) = std::rotr(in_row(1) ^ in_row(2), second_turn);
            };
            mix(m[2 * step], 16, 12);
            mix(m[2 * step + 1], 8, 7);
        }
        m = {m[2], m[6], m[3], m[10], m[7], m[0], m[4], m[13], m[1], m[11], m[12], m[5], m[9], m[14], m[15], m[8]};
    }
    for (std::size_t at = 0; at < h.size(); ++at) h[at] = v[at] ^ v[at + 8];
    return h;
}

/// The subtree over `bytes`, which start at chunk number `chunk`.
ChainingValue blake3_subtree(std::string_view bytes, std::uint64_t chunk, Word root) {
    if (bytes.size() > blake3_chunk_bytes) {
        const std::size_t left = std::bit_floor(bytes.size() - 1);
        DigestBlock children{};
        std::ranges::copy(blake3_subtree(bytes.substr(0, left), chunk, 0), children.begin());
        std::ranges::copy(blake3_subtree(bytes.substr(left), chunk + left / blake3_chunk_bytes, 0),
                          children.begin() + 8);
        return blake3_compress(blake3_iv, children, 0, digest_block_bytes, blake3_parent | root);
    }
    ChainingValue value = blake3_iv;
    Word flags = blake3_chunk_start;
    for (; bytes.size() > digest_block_bytes; bytes.remove_prefix(digest_block_bytes), flags = 0)
        value = blake3_compress(value, block_of(bytes, std::endian::little), chunk, digest_block_bytes, flags);
    flags |= blake3_chunk_end | root;
    return blake3_compress(value, block_of(bytes, std::endian::little), chunk, bytes.size(), flags);
}

}  // namespace

std::string sha1_of(std::string_view bytes) {
    std::array<Word, 5> state{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    const std::uint64_t bits = std::uint64_t{bytes.size()} * 8;
    for (; bytes.size() >= digest_block_bytes; bytes.remove_prefix(digest_block_bytes))
        sha1_compress(state, block_of(bytes, std::endian::big));
    DigestBlock last = block_of(std::string(bytes) + '\x80', std::endian::big);
    if (bytes.size() + 1 + sizeof bits > digest_block_bytes) {
        sha1_compress(state, last);
        last = {};
    }
    last[14] = static_cast<Word>(bits >> 32);
    last[15] = static_cast<Word>(bits);
    sha1_compress(state, last);
    return hex_of(state, std::endian::big);
}

std::string blake3_of(std::string_view bytes) {
    return hex_of(blake3_subtree(bytes, 0, blake3_root), std::endian::little);
}

}  // namespace vitrine

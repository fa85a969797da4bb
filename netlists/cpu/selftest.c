// A small self-test for soc.v. It sorts pseudo-random numbers, and shows a checksum after each round.
#include <stdint.h>

#define SIGNATURE (*(volatile uint32_t *)0x10000000)
#define COUNT 6

__asm__(".global _start\n_start: li sp, 0x800\nj main");

int main(void) {
    union { int16_t halves[COUNT]; uint8_t bytes[2 * COUNT]; } data;
    uint32_t state = 0x2545f491, sum = 0;
    for (;;) {
        for (int i = 0; i < COUNT; i++) {
            state ^= state << 13;
            state ^= state >> 17;
            state ^= state << 5;
            int16_t item = (int32_t)state >> (state & 15);
            int j = i;
            for (; j && data.halves[j - 1] > item; j--) data.halves[j] = data.halves[j - 1];
            data.halves[j] = item;
        }
        for (int i = 0; i < 2 * COUNT; i++) sum = (sum << 5 | sum >> 27) - data.bytes[i];
        SIGNATURE = sum;
    }
}

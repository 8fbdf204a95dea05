
#ifdef FUZZ_MAIN /* runs one input from stdin, with no fuzzing engine */
int fuzz_getchar(void) FUZZ_SYMBOL("getchar");

int main(void) {
    static unsigned char fuzz_data[1 << 20];
    fuzz_size fuzz_length = 0;
    for (int fuzz_byte; fuzz_length < sizeof fuzz_data && (fuzz_byte = fuzz_getchar()) >= 0;)
        fuzz_data[fuzz_length++] = (unsigned char)fuzz_byte;
    return LLVMFuzzerTestOneInput(fuzz_data, fuzz_length);
}
#endif

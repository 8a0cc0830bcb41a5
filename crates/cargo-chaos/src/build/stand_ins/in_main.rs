// By this symbol the program knows that its `main` will ask for inputs. It may link both libraries that define it.
std::arch::global_asm!(".pushsection .rodata", ".weak chaos_harness_in_main", "chaos_harness_in_main: .byte 0", ".popsection");

target_include_directories(cellwright PRIVATE solver/static)
# -fopenmp-simd lets the marked sums and maxima be reordered, and links no OpenMP runtime.
target_compile_options(cellwright PRIVATE -fopenmp-simd -ffp-contract=fast)

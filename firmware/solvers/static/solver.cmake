target_include_directories(cellwright PRIVATE solvers/static)
# -fopenmp-simd lets the marked sums and maxima be reordered, and links no OpenMP runtime. Without
# traps, both arms of a choice can be computed, as vectors must.
target_compile_options(cellwright PRIVATE -fopenmp-simd -ffp-contract=fast -fno-trapping-math)
target_compile_definitions(cellwright PRIVATE CW_OPENMP_SIMD)

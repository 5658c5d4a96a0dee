target_include_directories(cellwright PRIVATE residual)
target_compile_options(cellwright PRIVATE -fopenmp-simd)

# libFuzzer programs over the targets that the tests also replay.

foreach(target frame lut)
  add_executable(fuzz_${target} test/fuzz/main.cpp test/fuzz/targets.cpp)
  target_compile_definitions(fuzz_${target} PRIVATE FUZZ_TARGET=fuzz_${target})
  target_link_libraries(fuzz_${target} rovi_floor_core -fsanitize=fuzzer,address,undefined)
endforeach()

# The ROS-free core, as the static library rovi_floor_core.

# These let loops over floats vectorize, and keep the kernels' results the same on every processor.
set(vector_flags -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=off)

file(GLOB core_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(rovi_floor_core STATIC ${core_sources})
target_include_directories(rovi_floor_core PUBLIC include)
target_compile_options(rovi_floor_core PRIVATE ${vector_flags})
if(TARGET yaml-cpp::yaml-cpp)
  target_link_libraries(rovi_floor_core PRIVATE yaml-cpp::yaml-cpp)
else()
  target_link_libraries(rovi_floor_core PRIVATE yaml-cpp)  # Before 0.8.
endif()
set_target_properties(rovi_floor_core PROPERTIES
  CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)

# Its sums vectorize only if they may be taken in any order.
set_source_files_properties(src/plane_fit.cpp PROPERTIES
  COMPILE_OPTIONS "-fassociative-math;-fno-signed-zeros" SKIP_UNITY_BUILD_INCLUSION ON)

# One build of the kernels for each instruction set; the fastest that runs is picked at start-up.
function(add_kernels name)
  add_library(kernels_${name} OBJECT src/kernels/kernels.cpp)
  target_compile_definitions(kernels_${name} PRIVATE ROVI_KERNELS=${name})
  target_compile_options(kernels_${name} PRIVATE -O3 ${vector_flags} ${ARGN})
  target_sources(rovi_floor_core PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernels(baseline)  # SSE2 on x86-64, NEON on AArch64
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_kernels(avx2 -mavx2)
  add_kernels(avx512 -mavx512bw -mavx512vl -mavx512vbmi -mavx512vpopcntdq -mgfni
    -mprefer-vector-width=512)
endif()

# A build farm tests before it installs, so the package is put together in the build folder too.
set(built "${CMAKE_CURRENT_BINARY_DIR}/python")
add_custom_target(python_package ALL
  COMMAND ${CMAKE_COMMAND} -E copy_directory "${PROJECT_SOURCE_DIR}/${PROJECT_NAME}" "${built}/${PROJECT_NAME}"
  COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_FILE:_core> "${built}/${PROJECT_NAME}")

find_package(ament_cmake_pytest REQUIRED)
ament_add_pytest_test(test_python test
  APPEND_ENV "PYTHONPATH=${built}" WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" TIMEOUT 1800)

# `ctest` checks this machine's GNU Radio against the sources, before they are installed.
# The whole suite is `./run test`.
enable_testing()

set(staged "${PROJECT_BINARY_DIR}/python")
file(MAKE_DIRECTORY "${staged}/gnuradio")
file(CREATE_LINK "${PROJECT_SOURCE_DIR}/python/tagpla" "${staged}/gnuradio/tagpla" SYMBOLIC)

add_test(NAME demo COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/apps/tagpla" demo --frames 500)
add_test(NAME link COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/apps/simulate_link.py")
set_tests_properties(demo link PROPERTIES ENVIRONMENT "PYTHONPATH=${staged}")
set_tests_properties(demo PROPERTIES PASS_REGULAR_EXPRESSION "replay +replayed")
set_tests_properties(link PROPERTIES PASS_REGULAR_EXPRESSION "accepted b'reading 4'")

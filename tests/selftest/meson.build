shared_module('faulty_layer', 'faulty_layer.cpp', dependencies: vulkan_headers, include_directories: includes, override_options: quick_build)
import('fs').copyfile('faulty_layer.json')
test_programs += {'selftest-tests': {'sources': files('selftest_test.cpp')}}

test_programs += {'unit-tests': {'sources': files('parsers_test.cpp', 'pixel_copy_test.cpp')}}

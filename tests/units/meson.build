test_programs += {'unit-tests': {'sources': files('frame_history_test.cpp', 'parsers_test.cpp', 'pixel_copy_test.cpp')}}

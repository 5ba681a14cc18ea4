test_programs += {'platform-tests': {'sources': files('headless_test.cpp', 'wayland_test.cpp', 'x11_test.cpp')}}

if openxr.found()
  xr_tests = files('drawing.cpp', 'order_test.cpp', 'swapchain_test.cpp')
  if xr_runtime
    xr_tests += files('frames_test.cpp', 'hello_xr_test.cpp', 'session_test.cpp', 'spaces_and_actions_test.cpp', 'xr_program.cpp')
  endif
  test_programs += {'xr-tests': {'sources': xr_tests, 'dependencies': openxr}}
endif

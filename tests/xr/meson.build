if openxr.found()
  xr_tests = files('drawing.cpp', 'order_test.cpp', 'swapchain_test.cpp')
  if xr_runtime
    xr_tests += files('frames_test.cpp', 'hello_xr_test.cpp', 'layers_test.cpp', 'multisampled.cpp')
    xr_tests += files('session_test.cpp', 'spaces_and_actions_test.cpp', 'xr_program.cpp')
    foreach shader : ['cover.vert', 'red.frag']
      xr_tests += custom_target(input: shader, output: shader + '.inc', command: compile_shader)
    endforeach
  endif
  test_programs += {'xr-tests': {'sources': xr_tests, 'dependencies': [openxr, declare_dependency(include_directories: '.')]}}
endif

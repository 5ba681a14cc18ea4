test_programs += {
  'program-tests': {'sources': files('../../src/cli/info_json.cpp', '../../src/cli/json.cpp', 'command_test.cpp', 'info_json_test.cpp', 'other_layers_test.cpp', 'real_clients_test.cpp')},
  'toolkit-tests': {'sources': files('toolkits_test.cpp', 'window_manager.cpp')},
  'i386-tests': {'sources': files('i386_test.cpp')},
}
foreach name, package : {'sdl': 'sdl2', 'glfw': 'glfw3', 'xcb': 'xcb'}
  executable(name + '-client', name + '_client.cpp', dependencies: [vulkan, dependency(package)], override_options: quick_build)
endforeach
subdir('toolkits')

# Version 1.90.3 changed how the Vulkan backend starts. Where the example is left out, its tests fail.
imgui = dependency('imgui', version: ['>= 1.86', '< 1.90.3'], include_type: 'system', required: false)
sdl2 = dependency('sdl2', include_type: 'system', required: false)
if not imgui.found() or not sdl2.found()
  subdir_done()
endif

# Debian keeps the backends' headers with the others, and their sources with the documentation.
imgui_backends = [
  '-isystem' + imgui.get_variable('includedir') / 'backends',
  '-isystem' + imgui.get_variable('prefix') / 'share/doc/libimgui-dev/examples/backends',
]
if cpp.has_header('imgui_impl_vulkan.cpp', args: imgui_backends)
  executable(
    'imgui',
    'backends.cpp',
    'damage.cpp',
    'main.cpp',
    'renderer.cpp',
    cpp_args: imgui_backends,
    dependencies: [vitrine_vulkan, imgui, sdl2],
  )
endif

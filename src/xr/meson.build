# What the library gains.
xr_sources = []
xr_headers = []
if openxr.found()
  xr_sources = files('calls.cpp', 'images.cpp', 'results.cpp', 'session.cpp', 'swapchain.cpp')
  xr_headers = files('../../include/vitrine/xr.h')
  core_dependencies += openxr_headers
endif
runtime_option = get_option('xr_runtime').require(openxr.found(), error_message: 'the runtime needs the xr option')
glslang = find_program('glslangValidator', native: true, required: runtime_option)
xr_runtime = glslang.found()

# The build tree has a manifest where the loader looks under a data directory, so that `vitrine run` works there.
manifest = {'version': meson.project_version(), 'bits': 8 * cpp.sizeof('void*'), 'extensions': ',\n            '.join(as_json)}
configure_file(
  input: 'manifest.json.in',
  output: 'vitrine_wsi.json',
  configuration: manifest + {'library': '../../libVkLayer_VITRINE_wsi.so'},
)
installed_manifest = configure_file(
  input: 'manifest.json.in',
  output: 'installed',
  configuration: manifest + {'library': prefix_from['manifest'] / get_option('libdir') / 'vitrine/libVkLayer_VITRINE_wsi.so'},
)
install_data(installed_manifest, rename: installed_manifest_name, install_dir: get_option('datadir') / 'vulkan/implicit_layer.d')

# The build tree has a manifest in the same place as under a data directory, so that `vitrine run --xr` works there.
configure_file(
  input: 'manifest.json.in',
  output: 'openxr_vitrine.json',
  configuration: {'library': '../runtime/libopenxr_vitrine.so'},
)
installed_xr_manifest = configure_file(
  input: 'manifest.json.in',
  output: 'installed',
  configuration: {'library': prefix_from['xr'] / get_option('libdir') / 'vitrine/libopenxr_vitrine.so'},
)
install_data(installed_xr_manifest, rename: 'openxr_vitrine.json', install_dir: get_option('datadir') / 'vitrine')

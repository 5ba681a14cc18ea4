test_programs += {
  'contract-tests': {
    'sources': files(
      'acquire_test.cpp',
      'pixels_test.cpp',
    ),
  },
}

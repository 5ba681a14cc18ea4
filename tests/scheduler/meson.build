test_programs += {
  'scheduler-tests': {
    'sources': files('exploration_test.cpp', 'modes_test.cpp', 'pacing_test.cpp'),
    'options': [],
  },
}

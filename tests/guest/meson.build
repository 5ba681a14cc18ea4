test_programs += {'guest-tests': {'sources': files('display_test.cpp', 'dma_buf_test.cpp', 'kiosk_test.cpp', 'planes_test.cpp', 'session_test.cpp')}}

# It has a folder of its own, because no other program may find it.
shared_library('vulkan', 'other_loader.c', soversion: 1)

/* A libvulkan.so.1 that is both newer and older than any headers: it has one command that they lack, and no other. */

int vkCommandOfANewerLoader(void) { /* NOLINT(readability-identifier-naming) */
    return 42;
}

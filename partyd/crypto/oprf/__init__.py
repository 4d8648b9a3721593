"""The local halves of an oblivious PRF on OT extension, and the key-value store that it is built on."""

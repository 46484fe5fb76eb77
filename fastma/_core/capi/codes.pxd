cdef const char* message_of(int code) noexcept nogil
cpdef int code_of(int status) noexcept nogil

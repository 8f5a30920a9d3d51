# Halves each integer, level by level, until the pieces are short; or joins the pieces likewise.
#
# The integers share the powers of ten, and the pieces of a level go to separate threads. Cost: O(M(n) log n).

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.string cimport strlen

cdef extern from "decimal/leaf_digits.h" nogil:
    enum:
        LEAF_DIGITS
    void prepare_leaf_digits()
    void write_leaf_digits(char *, long, mpz_ptr)

cdef enum:
    MAX_LEVELS = 48

cdef struct Digits:
    char *text
    long length

cdef struct Pieces:
    long count, leaves, levels, leaf_digits
    long level  # the one in work
    mpz_t *piece  # `leaves` for each integer, the most significant first
    Digits *digits
    Power power[MAX_LEVELS]


cdef void split_piece(void *context, long index) noexcept nogil:
    cdef Pieces *pieces = <Pieces *>context
    cdef long half = <long>1 << pieces.level
    cdef mpz_t *high = pieces.piece + 2 * half * index
    split_at(high[0], high[half], pieces.power + pieces.level)


cdef void join_piece(void *context, long index) noexcept nogil:
    cdef Pieces *pieces = <Pieces *>context
    cdef long half = <long>1 << pieces.level
    cdef mpz_t *high = pieces.piece + 2 * half * index
    join_at(high[0], high[half], pieces.power + pieces.level)


cdef inline long leaf_end(Pieces *pieces, long index) noexcept nogil:
    # Where the leaf ends in its text. It is not positive for leading zeros that the text lacks.
    cdef long after = pieces.leaves - 1 - index % pieces.leaves
    return pieces.digits[index // pieces.leaves].length - after * pieces.leaf_digits


cdef void write_leaf(void *context, long index) noexcept nogil:
    cdef Pieces *pieces = <Pieces *>context
    cdef char text[LEAF_DIGITS + 3]
    cdef char *out = pieces.digits[index // pieces.leaves].text
    cdef long end = leaf_end(pieces, index), start = max(end - pieces.leaf_digits, 0), length
    if end <= 0:
        return
    if instructions == WITH_IFMA:
        write_leaf_digits(out + start, end - start, pieces.piece[index])
    else:
        length = strlen(mpz_get_str(text, 10, pieces.piece[index]))
        memset(out + start, c"0", end - length - start)
        memcpy(out + end - length, text, length)


cdef void read_leaf(void *context, long index) noexcept nogil:
    cdef Pieces *pieces = <Pieces *>context
    cdef char text[LEAF_DIGITS + 1]
    cdef long end = leaf_end(pieces, index), start = max(end - pieces.leaf_digits, 0)
    if end > 0:
        memcpy(text, pieces.digits[index // pieces.leaves].text + start, end - start)
        text[end - start] = 0
        mpz_set_str(pieces.piece[index], text, 10)


cdef void prepare_powers(Pieces *pieces, bint with_reciprocals, Status *status) noexcept nogil:
    cdef long level
    cdef Power *lower = NULL
    for level in range(pieces.levels):
        if status.cancelled:
            return
        set_power(pieces.power + level, lower, pieces.leaf_digits << level)
        if with_reciprocals:
            set_reciprocal(pieces.power + level, lower)
        lower = pieces.power + level


cdef void run_level(Pieces *pieces, Task task, long level, int threads, Status *status) noexcept nogil:
    pieces.level = level
    run_tasks(task, pieces, (pieces.count * pieces.leaves) >> (level + 1), threads, status,
              1.0 / (pieces.levels + 1))
    release(pieces.power[level].value)
    release(pieces.power[level].reciprocal)


cdef class Conversion:
    """Owns the pieces of the integers whose digits are these texts."""

    cdef Pieces pieces
    cdef list texts  # keeps the digits alive

    def __cinit__(self, list texts):
        cdef Pieces *pieces = &self.pieces
        cdef long index, longest = max(map(len, texts), default=1)
        self.texts = texts
        while (longest - 1) >> pieces.levels >= LEAF_DIGITS:
            pieces.levels += 1
        pieces.leaves, pieces.leaf_digits = <long>1 << pieces.levels, ((longest - 1) >> pieces.levels) + 1
        for index in range(MAX_LEVELS):
            mpz_init(pieces.power[index].value)
            mpz_init(pieces.power[index].reciprocal)
        pieces.piece = <mpz_t *>calloc(len(texts) * pieces.leaves + 1, sizeof(mpz_t))
        pieces.digits = <Digits *>calloc(len(texts) + 1, sizeof(Digits))
        if pieces.piece == NULL or pieces.digits == NULL:
            raise MemoryError("ran out of memory for the digits")
        pieces.count = len(texts)
        for index in range(pieces.count * pieces.leaves):
            mpz_init(pieces.piece[index])
        for index in range(pieces.count):
            pieces.digits[index] = Digits(PyBytes_AS_STRING(texts[index]), len(texts[index]))

    def __dealloc__(self):
        cdef long index
        for index in range(self.pieces.count * self.pieces.leaves):
            mpz_clear(self.pieces.piece[index])
        for index in range(MAX_LEVELS):
            mpz_clear(self.pieces.power[index].value)
            mpz_clear(self.pieces.power[index].reciprocal)
        free(self.pieces.piece)
        free(self.pieces.digits)


def to_digits(values, int threads, Monitor monitor not None):
    """Return the digits of each integer's magnitude. There may be a leading zero."""
    texts = [PyBytes_FromStringAndSize(NULL, value.num_digits(10)) for value in values]
    cdef Conversion conversion = Conversion(texts)
    cdef Pieces *pieces = &conversion.pieces
    cdef long index, level
    for index in range(pieces.count):
        import_integer(pieces.piece[index * pieces.leaves], abs(values[index]))
    if instructions == WITH_IFMA:
        prepare_leaf_digits()
    with nogil:
        prepare_powers(pieces, True, &monitor.status)
        for level in range(pieces.levels - 1, -1, -1):
            run_level(pieces, split_piece, level, threads, &monitor.status)
        run_tasks(write_leaf, pieces, pieces.count * pieces.leaves, threads, &monitor.status,
                  1.0 / (pieces.levels + 1))
    monitor.raise_if_cancelled()
    return texts


def from_digits(texts, int threads, Monitor monitor not None):
    """Return the integers for bytes that hold digits only."""
    cdef Conversion conversion = Conversion([bytes(text) for text in texts])
    cdef Pieces *pieces = &conversion.pieces
    cdef long level
    with nogil:
        prepare_powers(pieces, False, &monitor.status)
        run_tasks(read_leaf, pieces, pieces.count * pieces.leaves, threads, &monitor.status,
                  1.0 / (pieces.levels + 1))
        for level in range(pieces.levels):
            run_level(pieces, join_piece, level, threads, &monitor.status)
    monitor.raise_if_cancelled()
    return [export_integer(pieces.piece[index * pieces.leaves]) for index in range(pieces.count)]

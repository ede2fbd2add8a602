# The state of a solve as the kernels see it, and the way from a row to its neighbours.
#
# A field is laid out [slab][time][channel][middle][column]; see _layout.py. Face j shares its
# place with cell j. A mirror axis keeps face 0 at zero, which also serves as its last face.

from libc.string cimport memcpy

cdef enum:
    TIME, SLAB, CHANNEL, MIDDLE, COLUMN, MAX_AXES

cdef struct Axis:
    int role
    bint periodic
    index length
    index stride
    real gain  # 1 / spacing
    real pull  # weight of the potential's differences in the primal step
    real push  # weight of the dual's sums in the primal step
    real lift  # weight of the primal's sums in the dual step

cdef struct Row:
    index offset
    index at[MAX_AXES]


@cython.final
cdef class Mesh:
    """The fields of one solve and the coefficients of its iteration. Axis 0 is time."""

    cdef:
        real[:, ::1] primal, dual
        real[::1] potential, force, bias
        real[:, :, ::1] spare
        Axis axes[MAX_AXES]
        int n_axes, n_blocks
        index origin, n_slabs, n_steps, n_rows, n_middle, n_columns, n_vectors
        index row_stride, plane_stride, slab_stride
        bint has_force, has_bias
        real bias_weight, bias_shift
        double q
        real theta, relaxation

    def __init__(self, layout, primal, dual, potential, force, int n_blocks):
        self.primal, self.dual, self.potential = primal, dual, potential
        self.has_force = force is not None
        if self.has_force:
            self.force = force
        self.n_blocks = n_blocks
        self.origin = layout.origin
        self.n_steps, self.n_slabs, n_channels, self.n_middle, self.n_columns = layout.lengths
        self.plane_stride, self.slab_stride, _, self.row_stride, _ = layout.strides
        self.n_rows = n_channels * self.n_middle
        self.n_vectors = self.row_stride // LANES
        self.spare = aligned_zeros((n_blocks, 3, self.row_stride), DTYPE)
        self.n_axes = len(layout.roles)
        for k, role in enumerate(layout.roles):
            self.axes[k].role = role
            self.axes[k].periodic = layout.periodic[role]
            self.axes[k].length = layout.lengths[role] + (role == TIME)
            self.axes[k].stride = layout.strides[role]

    def configure(self, *, gain, pull, push, lift, q, theta):
        """Set the coefficients; the first four have one entry for each axis."""
        for k in range(self.n_axes):
            self.axes[k].gain, self.axes[k].pull = gain[k], pull[k]
            self.axes[k].push, self.axes[k].lift = push[k], lift[k]
        self.q, self.theta = q, theta

    def set_bias(self, bias, *, real weight, real shift):
        """Make the potential stand for what the primal step needs beyond `weight * bias`.

        `shift` is the linear system's.
        """
        self.bias, self.has_bias, self.bias_weight, self.bias_shift = bias, True, weight, shift

    cdef inline vec* biases(self, Row* row) noexcept nogil:
        return <vec*> &self.bias[row.offset]

    cdef inline vec* faces(self, int k, Row* row) noexcept nogil:
        return <vec*> &self.primal[k, row.offset]

    cdef inline vec* duals(self, int k, Row* row) noexcept nogil:
        return <vec*> &self.dual[k, row.offset]

    cdef inline vec* potentials(self, Row* row) noexcept nogil:
        return <vec*> &self.potential[row.offset]

    cdef inline vec* forces(self, Row* row) noexcept nogil:
        return <vec*> &self.force[row.offset]

    cdef inline vec* spare_row(self, int block, int which) noexcept nogil:
        return <vec*> &self.spare[block, which, 0]

    cdef inline void seek(self, Row* row, index slab, index step) noexcept nogil:
        """Go to the first row of a plane."""
        row.offset = self.origin + slab * self.slab_stride + step * self.plane_stride
        row.at[TIME], row.at[SLAB] = step, slab
        row.at[CHANNEL] = row.at[MIDDLE] = row.at[COLUMN] = 0

    cdef inline void advance(self, Row* row) noexcept nogil:
        """Go to the next row of the plane."""
        row.offset += self.row_stride
        row.at[MIDDLE] += 1
        if row.at[MIDDLE] == self.n_middle:
            row.at[MIDDLE] = 0
            row.at[CHANNEL] += 1


cdef inline vec* ahead(Axis* axis, Row* row, vec* line, vec* spare) noexcept nogil:
    """The values one place further along an axis; periodic columns are rotated into `spare`."""
    cdef index last = axis.length - 1
    if axis.role == COLUMN:
        if not axis.periodic:
            return shifted(line, 1)
        memcpy(spare, shifted(line, 1), last * sizeof(real))
        (<real*> spare)[last] = (<real*> line)[0]
        return spare
    return shifted(line, axis.stride if row.at[axis.role] < last else -last * axis.stride)


cdef inline vec* behind(Axis* axis, Row* row, vec* line, vec* spare) noexcept nogil:
    """The values one place back along an axis; periodic columns are rotated into `spare`."""
    cdef index last = axis.length - 1
    if axis.role == COLUMN:
        if not axis.periodic:
            return shifted(line, -1)
        memcpy(shifted(spare, 1), line, last * sizeof(real))
        (<real*> spare)[0] = (<real*> line)[last]
        return spare
    return shifted(line, -axis.stride if row.at[axis.role] > 0 else last * axis.stride)


cdef inline bint is_free(Axis* axis, Row* row) noexcept nogil:
    """Whether the faces before a row are unknowns, and not a wall or the first frame."""
    return axis.role == COLUMN or axis.periodic or row.at[axis.role] > 0


cdef inline void close_walls(Mesh mesh, Axis* axis, vec* faces) noexcept nogil:
    """Undo what a whole-row update wrote on the two walls of mirror columns."""
    if axis.role == COLUMN and not axis.periodic:
        (<real*> faces)[0] = 0
        if mesh.n_columns < mesh.row_stride:
            (<real*> faces)[mesh.n_columns] = 0

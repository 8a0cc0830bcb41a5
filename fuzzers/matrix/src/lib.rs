//! A matrix that owns its cells through a raw pointer, which no derive can see through.
//!
//! Its `Chaos` impl names a plain type that stands for it, and the conformance suite checks the impl.

mod matrix;

pub use matrix::Matrix;

#[cfg(test)]
mod tests {
    use chaos::Chaos;
    use chaos::conformance::Suite;

    use super::Matrix;

    /// What Chaos mutates, shrinks and stores in the place of a matrix.
    #[derive(Clone, Debug, Chaos)]
    pub struct Rows(#[chaos(len = 1..=16, each(len = 1..=16))] Vec<Vec<i32>>);

    impl Chaos for Matrix {
        type Repr = Rows;

        fn to_repr(&self) -> Rows {
            Rows(self.rows().map(<[i32]>::to_vec).collect())
        }

        /// The first row sets the width, and the others are cut or padded to it.
        fn from_repr(Rows(rows): Rows) -> Option<Self> {
            let cell = |row: usize, column: usize| rows[row].get(column).copied().unwrap_or(0);
            Some(Self::from_fn(rows.len(), rows[0].len(), cell))
        }
    }

    #[test]
    fn the_impl_conforms() {
        Suite::<Matrix>::new().invariant(|matrix| matrix.rows().count() == matrix.height()).check();
    }

    #[chaos::fuzz]
    fn a_matrix_is_symmetric_only_if_it_equals_its_transpose(matrix: &Matrix) {
        assert_eq!(matrix.is_symmetric(), matrix.rows().eq(matrix.transposed().rows()));
    }
}

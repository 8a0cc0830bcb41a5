//! Finds the fault in `swap_remove` of tinyvec 0.1.2.

#[chaos::model(types(T = u8))]
fn array_vec<T>() {
    let mut tested = tinyvec::ArrayishVec::<[T; 16]>::new();
    let mut model = Vec::<T>::new();

    #[requires(model.len() < 16)]
    fn push(&mut self, item: T);
    fn pop(&mut self) -> Option<T>;
    #[requires(index < model.len())]
    fn swap_remove(&mut self, index: usize) -> T;
    fn truncate(&mut self, len: usize);

    #[after]
    {
        assert_eq!(tested[..], model[..]);
    }
}

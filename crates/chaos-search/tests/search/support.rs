//! A search, and a runner that needs no instrumented code.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use chaos_core::Value;
use chaos_runtime::Feature;
use chaos_runtime::trace::{Recorder, Trace};
use chaos_search::{Entry, Gain, Mechanism, Novelty, Ran, Runner, Search, SizeLimit, Switches, Worker};

/// Records the comparisons of an input, and gives the edges that it hits, in ascending order.
pub type Target<'a> = Box<dyn FnMut(&Value, &mut Recorder) -> Vec<u32> + 'a>;

thread_local! {
    static TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Moves the runner's clock on.
pub fn spend(time: Duration) {
    TIME.set(TIME.get() + time);
}

struct Scripted<'a> {
    target: Target<'a>,
    recorder: Recorder,
    /// What an execution that is not traced records.
    unheard: Recorder,
    novelty: Rc<RefCell<Novelty>>,
    edges: Vec<u32>,
    kept: Vec<(Value, Gain)>,
    runs_left: usize,
}

impl Scripted<'_> {
    /// Gives the new features.
    fn execute(&mut self, value: &Value, is_traced: bool) -> Option<Vec<Feature>> {
        self.runs_left = self.runs_left.checked_sub(1)?;
        let recorder = if is_traced { &mut self.recorder } else { &mut self.unheard };
        recorder.begin();
        spend(Duration::from_micros(1));
        self.edges = (self.target)(value, recorder);
        let (mut novelty, features) =
            (self.novelty.borrow_mut(), self.edges.iter().map(|&it| Feature::of(it, 1)));
        Some(features.filter(|&it| !novelty.history(value.size()).is_marked(it)).collect())
    }

    fn screen(&mut self, value: &Value, is_traced: bool) -> Ran {
        let Some(news) = self.execute(value, is_traced) else { return Ran::Not };
        self.novelty.borrow_mut().held_back = news;
        Ran::Known
    }
}

impl Runner for Scripted<'_> {
    fn run(&mut self, value: &Value) -> Ran {
        self.screen(value, false)
    }

    fn run_traced(&mut self, value: &Value) -> (Ran, u64) {
        (self.screen(value, true), 0)
    }

    fn offer(&mut self, value: Value) -> Ran {
        let Some(news) = self.execute(&value, false).filter(|news| !news.is_empty()) else {
            return Ran::Known;
        };
        let gain = self.novelty.borrow_mut().record(&news, value.size());
        self.kept.push((value, gain));
        Ran::Kept
    }

    fn trace(&self) -> &Trace {
        self.recorder.trace()
    }

    fn recorder(&mut self) -> &mut Recorder {
        &mut self.recorder
    }

    fn is_stopped(&self) -> bool {
        self.runs_left == 0
    }

    fn time(&mut self) -> Option<Duration> {
        Some(TIME.get())
    }

    fn for_each_hit(&mut self, visit: &mut dyn FnMut(u32, u8)) {
        self.edges.iter().for_each(|&edge| visit(edge, 1));
    }
}

/// Has `mechanisms` search from `seeds` for about so many runs, as if edges had long dried up. Gives the corpus.
pub fn search(seeds: &[Value], mechanisms: &[Mechanism], runs: usize, target: Target<'_>) -> Vec<Arc<Value>> {
    const LONGEST_TURN: usize = 3000;
    let (novelty, (recorder, unheard, edges)) = (Rc::new(RefCell::default()), Default::default());
    let switches = Switches::ALL.with_only(|it| mechanisms.contains(&it));
    let mut search = Search::new(seeds[0].schema(), switches, Rc::clone(&novelty), Worker::default());
    search.set_size_limit(SizeLimit { max: 128, ceiling: 1 << 16, is_gradual: true });
    let kept = seeds.iter().map(|seed| (seed.clone(), Gain::Edge)).collect();
    let mut runner = Scripted { target, recorder, unheard, novelty, edges, kept, runs_left: seeds.len() };
    seeds.iter().for_each(|seed| _ = runner.offer(seed.clone()));
    runner.kept.truncate(seeds.len());
    search.count(1 << 21, 0);
    let (mut corpus, end) = (Vec::new(), search.executions() + runs as u64);
    for round in 0..runs {
        for (value, gain) in runner.kept.drain(..) {
            let (id, value, signals) = (corpus.len(), Arc::new(value), Vec::new());
            corpus.push(value.clone());
            search.take_in(Entry { id, value, gain, compared: 0, is_urgent: false, is_ours: true, signals });
        }
        let Some(left) = end.checked_sub(search.executions()).filter(|&left| left > 0) else { break };
        search.schedule(round % corpus.len(), corpus[round % corpus.len()].clone(), round as u64);
        if let Some(turn) = search.next(mechanisms.iter().copied().map(Some)) {
            runner.runs_left = LONGEST_TURN.min(left as usize).min(runs / mechanisms.len());
            search.take(turn, &mut runner);
            search.book(turn);
        }
    }
    corpus
}

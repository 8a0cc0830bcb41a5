//! Shortest paths in a graph of at most 8 nodes with at most 2 edges each.
//!
//! Attributes bound the sizes. That each edge leads to a node depends on two fields at once, so a
//! post-processor sees to it.

#[derive(Clone, Debug)]
#[cfg_attr(test, derive(chaos::Chaos), chaos(post = tests::drop_dangling_edges))]
pub struct Graph {
    #[cfg_attr(test, chaos(len = 1..=8))]
    pub nodes: Vec<Node>,
}

#[derive(Clone, Debug)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub struct Node {
    #[cfg_attr(test, chaos(len = 0..=2))]
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
#[cfg_attr(test, derive(chaos::Chaos))]
pub struct Edge {
    #[cfg_attr(test, chaos(range = 0..8))]
    pub to: usize,
    #[cfg_attr(test, chaos(range = 1..=100))]
    pub cost: u32,
}

impl Graph {
    /// The cost of the cheapest path from the first node to each node.
    pub fn distances(&self) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.nodes.len()];
        distances[0] = Some(0);
        // The bug: a path may have 7 edges, and in the worst order each needs a round of its own.
        for _ in 0..5 {
            for (from, edge) in self.edges() {
                let Some(cost) = distances[from].map(|so_far| so_far + edge.cost) else { continue };
                if distances[edge.to].is_none_or(|best| cost < best) {
                    distances[edge.to] = Some(cost);
                }
            }
        }
        distances
    }

    /// Each edge, with the node that it leaves.
    pub fn edges(&self) -> impl Iterator<Item = (usize, &Edge)> {
        self.nodes.iter().enumerate().flat_map(|(from, node)| node.edges.iter().map(move |edge| (from, edge)))
    }
}

#[cfg(test)]
mod tests {
    use super::Graph;

    pub fn drop_dangling_edges(graph: &mut Graph, _: &mut chaos::Context) {
        let count = graph.nodes.len();
        for node in &mut graph.nodes {
            node.edges.retain(|edge| edge.to < count);
        }
    }

    fn is_valid(graph: &Graph) -> bool {
        (1..=8).contains(&graph.nodes.len())
            && graph.nodes.iter().all(|node| node.edges.len() <= 2)
            && graph.edges().all(|(_, edge)| edge.to < graph.nodes.len() && (1..=100).contains(&edge.cost))
    }

    #[chaos::fuzz]
    fn no_edge_is_a_shortcut(graph: &Graph) {
        assert!(is_valid(graph), "the graph is invalid");
        let distances = graph.distances();
        for (from, edge) in graph.edges() {
            let Some(so_far) = distances[from] else { continue };
            let is_settled = distances[edge.to].is_some_and(|best| best <= so_far + edge.cost);
            assert!(is_settled, "a cheaper path was missed");
        }
    }
}

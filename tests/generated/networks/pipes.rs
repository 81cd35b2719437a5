//! A random network: streets on a grid or a tree with cross links, with dead ends, twin pipes and
//! nodes that draw nothing.

use std::fmt::Write;

use crate::draw::Draw;

/// It carries `conductance · (loss of head / length)^exponent`.
pub struct Pipe {
    pub ends: [usize; 2],
    pub length: f64,
    pub conductance: f64,
}

#[derive(Clone, Copy)]
pub enum Node {
    Reservoir(f64),
    Demand(f64),
}

pub struct Pipes {
    pub nodes: Vec<Node>,
    pub pipes: Vec<Pipe>,
    pub exponent: f64,
}

fn street_grid(draw: &mut Draw) -> Vec<[usize; 2]> {
    let width = draw.count(2, 8);
    let count = width * draw.count(2, 8);
    let along = (0..count)
        .filter(|node| node % width > 0)
        .map(|node| [node - 1, node]);
    along
        .chain((width..count).map(|node| [node - width, node]))
        .collect()
}

fn linked_tree(draw: &mut Draw) -> Vec<[usize; 2]> {
    let count = draw.count(4, 60);
    let mut links: Vec<[usize; 2]> = (1..count)
        .map(|node| [draw.count(0, node - 1), node])
        .collect();
    for _ in 0..draw.count(1, count / 2) {
        let from = draw.count(0, count - 1);
        links.push([from, (from + draw.count(1, count - 1)) % count]);
    }
    links
}

impl Pipes {
    pub fn draw(draw: &mut Draw) -> Pipes {
        let mut links = if draw.chance(0.4) {
            street_grid(draw)
        } else {
            linked_tree(draw)
        };
        let count = links.iter().flatten().max().unwrap() + 1;
        // Where all pipes and demands are alike, symmetry leaves many pipes with no flow.
        let spread = draw.pick(&[1.0, 3.0, 30.0]);
        let drawing = draw.pick(&[0.1, 0.6, 1.0]);
        let demand = draw.magnitude(1e-4, 1e-2);
        let node = |draw: &mut Draw| match draw.chance(drawing) {
            true => Node::Demand(draw.magnitude(demand, demand * spread)),
            false => Node::Demand(0.0),
        };
        let mut nodes: Vec<Node> = (0..count).map(|_| node(draw)).collect();
        let level = draw.pick(&[0.0, 50.0, 1200.0]);
        nodes[0] = Node::Reservoir(level);
        for _ in 0..draw.count(0, 2) {
            let fall = if draw.chance(0.3) {
                0.0
            } else {
                draw.between(-20.0, 20.0)
            };
            nodes[draw.count(1, count - 1)] = Node::Reservoir(level + fall);
        }
        for _ in 0..draw.count(0, 5) {
            links.push([draw.count(0, nodes.len() - 1), nodes.len()]);
            nodes.push(Node::Demand(0.0));
        }
        let pipe = |mut ends: [usize; 2]| {
            if draw.chance(0.5) {
                ends.reverse();
            }
            Pipe {
                ends,
                length: draw.magnitude(50.0, 50.0 * spread),
                conductance: draw.magnitude(0.1, 0.1 * spread * spread),
            }
        };
        let pipes = links.into_iter().map(pipe).collect();
        Pipes {
            nodes,
            pipes,
            exponent: draw.pick(&[0.5, 0.5, 0.54]),
        }
    }

    pub fn text(&self, draw: &mut Draw) -> String {
        let mut text = String::from("domain network {\n");
        for (
            i,
            Pipe {
                ends: [from, to],
                length,
                conductance,
            },
        ) in self.pipes.iter().enumerate()
        {
            writeln!(
                text,
                "  edge p{i} {{ from = n{from}; to = n{to}; length = {length}; K = {conductance} }}"
            )
            .unwrap();
        }
        let p = self.exponent;
        let mut laws = vec![
            format!("sign(dx(h)) * abs(dx(h))^{p}"),
            format!("abs(dx(h))^({p} - 1) * dx(h)"),
        ];
        if p == 0.5 {
            laws.push("sign(dx(h)) * sqrt(abs(dx(h)))".into());
            laws.push("dx(h) / sqrt(abs(dx(h)))".into());
        }
        writeln!(
            text,
            "}}\nfield h\nequation div(-K * {}) = 0",
            draw.pick(&laws)
        )
        .unwrap();
        for (i, node) in self.nodes.iter().enumerate() {
            match node {
                Node::Reservoir(head) => writeln!(text, "boundary n{i} {{ h = {head} }}"),
                Node::Demand(0.0) => Ok(()),
                Node::Demand(demand) => writeln!(text, "boundary n{i} {{ outflow(h) = {demand} }}"),
            }
            .unwrap();
            writeln!(text, "report h{i} = at(h, node = n{i})").unwrap();
        }
        writeln!(
            text,
            "boundary other {{ kind = wall }}\nsolver {{ cells = {} }}",
            draw.pick(&[2, 4, 20])
        )
        .unwrap();
        text
    }
}

//! Turns a program's varying steps into register code.

use super::graph::Symbol;
use super::machine::{Instruction, Link, Operand, Operation};
use super::ops::{Binary, Unary};
use super::program::Step;
use smallvec::SmallVec;

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub registers: usize,
    pub inputs: Vec<Symbol>,
}

fn link(step: &Step) -> Option<(Link, usize, usize)> {
    match *step {
        Step::Binary(Binary::Add, a, b) => Some((Link::Add, a, b)),
        Step::Binary(Binary::Sub, a, b) => Some((Link::Sub, a, b)),
        Step::Binary(Binary::Mul, a, b) => Some((Link::Mul, a, b)),
        _ => None,
    }
}

/// The first `uniform` steps are scalars. Sums and products that are read once are fused into their reader, steps run
/// depth first, and a register is given back after its last use, all so that a batch stays in the first-level cache.
pub fn generate(steps: &[Step], uniform: usize, results: &[usize]) -> Code {
    let mut readers = vec![0_u32; steps.len()];
    steps
        .iter()
        .flat_map(Step::operands)
        .chain(results.iter().copied())
        .for_each(|operand| readers[operand] += 1);
    let mut plans: Vec<Option<(Operation, SmallVec<[usize; 3]>)>> = vec![];
    for (i, step) in steps.iter().enumerate() {
        let fusable = |inner: usize| {
            link(&steps[inner]).filter(|_| {
                readers[inner] == 1 && matches!(plans[inner], Some((Operation::Binary(_), _)))
            })
        };
        let fused = link(step)
            .filter(|_| i >= uniform)
            .and_then(|(outer, left, right)| {
                let mirrored = if matches!(outer, Link::Sub) {
                    Link::SubFrom
                } else {
                    outer
                };
                let ((inner, a, b), outer, c) = fusable(left)
                    .map(|inner| (inner, outer, right))
                    .or_else(|| fusable(right).map(|inner| (inner, mirrored, left)))?;
                Some((
                    Operation::Fused(inner, outer),
                    SmallVec::from_slice(&[a, b, c]),
                ))
            });
        let plain = match step {
            Step::Constant(_) | Step::Symbol(_) => None,
            Step::Unary(op, _) => Some(Operation::Unary(*op)),
            Step::Binary(op, ..) => Some(Operation::Binary(*op)),
            Step::Select(..) => Some(Operation::Select),
            Step::Lookup(curve, slope, _) => Some(Operation::Lookup(curve.clone(), *slope)),
        };
        plans.push(
            fused.or(plain
                .filter(|_| i >= uniform)
                .map(|operation| (operation, step.operands()))),
        );
    }
    let mut code = Code::default();
    let mut places: Vec<Option<Operand>> = (0..steps.len())
        .map(|i| (i < uniform).then_some(Operand::Scalar(i)))
        .collect();
    let mut free = vec![];
    let release = |step: usize, place: Operand, readers: &mut [u32], free: &mut Vec<usize>| {
        readers[step] -= 1;
        if let (0, Operand::Register(register)) = (readers[step], place) {
            free.push(register);
        }
    };
    for (output, &result) in results.iter().enumerate() {
        let mut pending = vec![result];
        while let Some(&step) = pending.last() {
            match (&plans[step], &steps[step]) {
                _ if places[step].is_some() => drop(pending.pop()),
                (Some((_, operands)), _)
                    if operands.iter().any(|&operand| places[operand].is_none()) =>
                {
                    // The latest operand is usually the deepest, and is best done while few registers are held.
                    pending.extend(
                        operands
                            .iter()
                            .filter(|&&operand| places[operand].is_none())
                            .max(),
                    );
                }
                (Some((operation, operands)), _) => {
                    let target = if step == result && readers[step] == 1 {
                        Operand::Output(output)
                    } else {
                        code.registers += usize::from(free.is_empty());
                        Operand::Register(free.pop().unwrap_or(code.registers - 1))
                    };
                    let sources = [0, 1, 2]
                        .map(|i| places[operands[i.min(operands.len() - 1)]].unwrap_or(target));
                    code.instructions.push(Instruction {
                        target,
                        operation: operation.clone(),
                        operands: sources,
                    });
                    operands.iter().zip(sources).for_each(|(&operand, place)| {
                        release(operand, place, &mut readers, &mut free)
                    });
                    places[step] = Some(target);
                }
                (None, Step::Symbol(symbol)) => {
                    places[step] = Some(Operand::Input(code.inputs.len()));
                    code.inputs.push(*symbol);
                }
                (None, _) => unreachable!("an operator reached a program untaken"),
            }
        }
        if let Some(place) = places[result].filter(|place| !matches!(place, Operand::Output(_))) {
            code.instructions.push(Instruction {
                target: Operand::Output(output),
                operation: Operation::Unary(Unary::Frozen),
                operands: [place; 3],
            });
            release(result, place, &mut readers, &mut free);
        }
    }
    code
}

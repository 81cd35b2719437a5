//! Turns a tape's varying steps into bytecode.
//!
//! Sums and products that are read once are fused into their reader, steps run depth first, and a
//! register is given back after its last use, all so that a batch stays in the first-level cache.

use super::bytecode::{Address, Bytecode, Fusable, Instruction, Operation};
use crate::expr::ops::{Binary, Unary};
use crate::expr::step::{Step, Tape};
use smallvec::{SmallVec, smallvec};

/// How a varying step is computed.
struct Plan {
    operation: Operation,
    operands: SmallVec<[usize; 3]>,
}

fn as_fusable(step: &Step) -> Option<(Fusable, usize, usize)> {
    match *step {
        Step::Binary(Binary::Add, a, b) => Some((Fusable::Add, a, b)),
        Step::Binary(Binary::Sub, a, b) => Some((Fusable::Sub, a, b)),
        Step::Binary(Binary::Mul, a, b) => Some((Fusable::Mul, a, b)),
        _ => None,
    }
}

fn plain_plan(step: &Step) -> Option<Plan> {
    let operation = match step {
        Step::Constant(_) | Step::Symbol(_) => return None,
        Step::Unary(op, _) => Operation::Unary(*op),
        Step::Binary(op, ..) => Operation::Binary(*op),
        Step::Contracted(op, _) => Operation::Contracted(*op),
        Step::Select(..) => Operation::Select,
        Step::Lookup { curve, slope, .. } => Operation::Lookup {
            curve: curve.clone(),
            slope: *slope,
        },
    };
    Some(Plan {
        operation,
        operands: step.operands(),
    })
}

struct Generator<'a> {
    tape: &'a Tape,
    /// For each step: how many reads of it are still to come, how it is computed, and where it is
    /// once it has been.
    reads_left: Vec<u32>,
    plans: Vec<Option<Plan>>,
    addresses: Vec<Option<Address>>,
    free_registers: Vec<usize>,
    code: Bytecode,
}

impl Generator<'_> {
    /// `step` together with one of its operands, if both are sums or products and nothing else
    /// reads that operand.
    fn fused_plan(&self, step: &Step) -> Option<Plan> {
        let (outer, left, right) = as_fusable(step)?;
        let mirrored = match outer {
            Fusable::Sub => Fusable::SubFrom,
            commuting => commuting,
        };
        for (operand, outer, c) in [(left, outer, right), (right, mirrored, left)] {
            let is_plain = matches!(
                self.plans[operand],
                Some(Plan {
                    operation: Operation::Binary(_),
                    ..
                })
            );
            if is_plain
                && self.reads_left[operand] == 1
                && let Some((inner, a, b)) = as_fusable(&self.tape.steps[operand])
            {
                return Some(Plan {
                    operation: Operation::Fused(inner, outer),
                    operands: smallvec![a, b, c],
                });
            }
        }
        None
    }

    fn claim_register(&mut self) -> Address {
        let register = self.free_registers.pop().unwrap_or(self.code.registers);
        self.code.registers = self.code.registers.max(register + 1);
        Address::Register(register)
    }

    fn note_read(&mut self, step: usize) {
        self.reads_left[step] -= 1;
        if self.reads_left[step] == 0
            && let Some(Address::Register(register)) = self.addresses[step]
        {
            self.free_registers.push(register);
        }
    }

    /// An operand of `step` that is still to be computed. The latest is usually the deepest, and is
    /// best done while few registers are held.
    fn missing_operand(&self, step: usize) -> Option<usize> {
        let operands = &self.plans[step].as_ref()?.operands;
        operands
            .iter()
            .copied()
            .filter(|&operand| self.addresses[operand].is_none())
            .max()
    }

    fn address_of(&self, step: usize) -> Address {
        self.addresses[step].expect("operands are computed first")
    }

    /// Gives an address to a step whose operands have theirs. With `output`, it is written straight
    /// there.
    fn emit(&mut self, step: usize, output: Option<usize>) -> Address {
        let Some(Plan {
            operation,
            operands,
        }) = self.plans[step].take()
        else {
            let Step::Symbol(symbol) = self.tape.steps[step] else {
                unreachable!("a derivative reached a program untaken")
            };
            self.code.inputs.push(symbol);
            return Address::Input(self.code.inputs.len() - 1);
        };
        let target = match output {
            Some(output) => Address::Output(output),
            None => self.claim_register(),
        };
        let sources = [0, 1, 2].map(|i| self.address_of(operands[i.min(operands.len() - 1)]));
        self.code.instructions.push(Instruction {
            target,
            operation,
            operands: sources,
        });
        for operand in operands {
            self.note_read(operand);
        }
        target
    }

    fn emit_output(&mut self, output: usize, result: usize) {
        let mut pending = vec![result];
        while let Some(&step) = pending.last() {
            if self.addresses[step].is_some() {
                pending.pop();
            } else if let Some(operand) = self.missing_operand(step) {
                pending.push(operand);
            } else {
                let is_only_output = step == result && self.reads_left[step] == 1;
                self.addresses[step] = Some(self.emit(step, is_only_output.then_some(output)));
            }
        }
        let address = self.address_of(result);
        if !matches!(address, Address::Output(_)) {
            let copy = Operation::Unary(Unary::Frozen);
            self.code.instructions.push(Instruction {
                target: Address::Output(output),
                operation: copy,
                operands: [address; 3],
            });
            self.note_read(result);
        }
    }
}

pub fn generate(tape: &Tape) -> Bytecode {
    let mut generator = Generator {
        tape,
        reads_left: tape.read_counts(),
        plans: vec![],
        addresses: vec![],
        free_registers: vec![],
        code: Bytecode::default(),
    };
    for (i, step) in tape.steps.iter().enumerate() {
        if i < tape.uniform {
            generator.plans.push(None);
            generator.addresses.push(Some(Address::Scalar(i)));
        } else {
            let plan = generator.fused_plan(step).or_else(|| plain_plan(step));
            generator.plans.push(plan);
            generator.addresses.push(None);
        }
    }
    for (output, &result) in tape.results.iter().enumerate() {
        generator.emit_output(output, result);
    }
    generator.code
}

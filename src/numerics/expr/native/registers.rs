//! Orders a trace, and fits it into the processor's registers.

use super::encoding::{Assembler, COPIES, Field, Form, Place};
use super::trace::Op;
use crate::numerics::expr::real::Test;

const REGISTERS: usize = 16 / COPIES;

pub struct Assembled {
    pub bytes: Vec<u8>,
    pub entry: usize,
    /// The scalars with which the table starts, and the vectors that it holds in all.
    pub scalars: Vec<usize>,
    pub table: usize,
}

/// Depth first, with the deepest operand first, so that few values wait.
fn order(ops: &[Op]) -> Vec<usize> {
    let mut depths = Vec::<usize>::new();
    for op in ops {
        depths.push(
            op.operands()
                .iter()
                .map(|&operand| depths[operand] + 1)
                .max()
                .unwrap_or(0),
        );
    }
    let (mut is_done, mut order): (Vec<bool>, _) =
        (depths.iter().map(|&depth| depth == 0).collect(), vec![]);
    let mut pending: Vec<usize> = (0..ops.len())
        .rev()
        .filter(|&i| matches!(ops[i], Op::Store(..)))
        .collect();
    while let Some(&op) = pending.last() {
        match ops[op]
            .operands()
            .into_iter()
            .filter(|&operand| !is_done[operand])
            .max_by_key(|&operand| depths[operand])
        {
            Some(operand) => pending.push(operand),
            None => {
                is_done[op] = true;
                order.extend(pending.pop());
            }
        }
    }
    order
}

struct Allocator {
    code: Assembler,
    held: [Option<usize>; REGISTERS],
    /// For each value: where it is in memory, and the turns at which it is still to be read, the last first.
    homes: Vec<Option<Place>>,
    reads: Vec<Vec<usize>>,
    free_spills: Vec<usize>,
    table: usize,
}

impl Allocator {
    fn register_of(&self, value: usize) -> Option<usize> {
        self.held.iter().position(|&own| own == Some(value))
    }

    fn place_of(&self, value: usize) -> Place {
        self.register_of(value)
            .map(Place::Register)
            .or(self.homes[value])
            .expect("a value is kept until its last reading")
    }

    /// Gives `value` a register: a free one, or that of a value which is read latest and is none of `spared`.
    fn claim(&mut self, value: usize, turn: usize, spared: &[usize]) -> usize {
        let idleness = |&register: &usize| match self.held[register] {
            None => usize::MAX,
            Some(own) if spared.contains(&own) => 0,
            Some(own) => {
                (1 + self.reads[own][self.reads[own].len() - 1] - turn)
                    * if self.homes[own].is_some() { 4 } else { 1 }
            }
        };
        let register = (0..REGISTERS).max_by_key(idleness).unwrap_or(0);
        if let Some(evicted) = self.held[register]
            .replace(value)
            .filter(|&own| self.homes[own].is_none())
        {
            let slot = self.free_spills.pop().unwrap_or(self.table);
            self.table = self.table.max(slot + COPIES);
            self.code
                .store(register, *self.homes[evicted].insert(Place::Spill(slot)));
        }
        register
    }

    fn fetch(&mut self, value: usize, turn: usize, spared: &[usize]) -> usize {
        self.register_of(value).unwrap_or_else(|| {
            let (home, register) = (self.place_of(value), self.claim(value, turn, spared));
            self.code.load(register, home);
            register
        })
    }

    fn translate(&mut self, value: usize, op: Op, turn: usize, inputs: usize) {
        let mut operands = op.operands();
        if matches!(op, Op::Plain(_, true, _)) && self.register_of(operands[0]).is_none() {
            operands.swap(0, 1);
        }
        // One operand may stay in memory.
        let loose = usize::from(operands.len() > 1);
        let mut registers = [0; 3];
        for i in (0..operands.len())
            .filter(|&i| i != loose || matches!(op, Op::Shift(..) | Op::Store(..)))
        {
            registers[i] = self.fetch(operands[i], turn, &operands);
        }
        let (operand, mut freed) = (self.place_of(operands[loose]), vec![]);
        for &own in &operands {
            self.reads[own].pop();
            if self.reads[own].is_empty() {
                self.held
                    .iter_mut()
                    .for_each(|held| _ = held.take_if(|held| *held == own));
                freed.extend(if let Some(Place::Spill(slot)) = self.homes[own] {
                    Some(slot)
                } else {
                    None
                });
            }
        }
        if let Op::Store(output, _) = op {
            self.code
                .store(registers[0], Place::Column(inputs + output));
        } else {
            let target = self.claim(value, turn, &[]);
            self.code.emit(form(op, target, registers), operand);
        }
        self.free_spills.append(&mut freed);
    }
}

fn form(op: Op, target: usize, [first, _, mask]: [usize; 3]) -> Form {
    let (of_two, byte) = (
        |opcode: u8| Form {
            second: Field::Register(first),
            ..Form::new(opcode, target)
        },
        |byte: u8| Some(Field::Fixed(byte)),
    );
    match op {
        Op::Plain(opcode, ..) => of_two(opcode),
        Op::Compare(test, _) => {
            let predicate = match test {
                Test::Equal => 0,
                Test::Less => 1,
                Test::LessEq => 2,
                Test::Unordered => 3,
                Test::Unequal => 4,
            };
            Form {
                last_byte: byte(predicate),
                ..of_two(0xc2)
            }
        }
        Op::Blend(_) => Form {
            map: 3,
            last_byte: Some(Field::Register(mask)),
            ..of_two(0x4b)
        },
        Op::Root(_) => Form::new(0x51, target),
        Op::Floor(_) => Form {
            map: 3,
            last_byte: byte(9),
            ..Form::new(0x09, target)
        },
        Op::Shift(is_up, _) => Form {
            reg: Field::Fixed(if is_up { 6 } else { 2 }),
            second: Field::Register(target),
            last_byte: byte(52),
            ..Form::new(0x73, 0)
        },
        Op::Input(_) | Op::Scalar(_) | Op::Constant(_) | Op::Store(..) => {
            unreachable!("these compute nothing")
        }
    }
}

/// The columns are the `inputs`, and then the outputs.
pub fn assemble(ops: &[Op], inputs: usize) -> Assembled {
    let (order, mut reads, mut code, mut scalars) = (
        order(ops),
        vec![vec![]; ops.len()],
        Assembler::default(),
        vec![],
    );
    for (turn, &op) in order.iter().enumerate().rev() {
        ops[op]
            .operands()
            .into_iter()
            .for_each(|operand| reads[operand].push(turn));
    }
    let home = |(op, reads): (&Op, &Vec<usize>)| match *op {
        _ if reads.is_empty() => None,
        Op::Input(input) => Some(Place::Column(input)),
        Op::Constant(bits) => Some(code.constant(bits)),
        Op::Scalar(scalar) => {
            scalars.push(scalar);
            Some(Place::Scalar(scalars.len() - 1))
        }
        _ => None,
    };
    let homes = ops.iter().zip(&reads).map(home).collect();
    let (entry, start) = (code.bytes.len(), code.open_loop());
    let mut allocator = Allocator {
        code,
        held: [None; REGISTERS],
        homes,
        reads,
        free_spills: vec![],
        table: scalars.len(),
    };
    order
        .iter()
        .enumerate()
        .for_each(|(turn, &op)| allocator.translate(op, ops[op], turn, inputs));
    allocator.code.close_loop(start);
    Assembled {
        bytes: allocator.code.bytes,
        entry,
        scalars,
        table: allocator.table,
    }
}

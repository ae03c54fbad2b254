Require Import QArith Qreals Reals Lra Lia List.
Import ListNotations.
Close Scope Q_scope.
Open Scope R_scope.
Coercion INR : nat >-> R.

(** * Definitions *)

(** Every real inner-product space is a [Space], in any dimension. *)
Record Space := {
  carrier :> Type;
  zero : carrier;
  add : carrier -> carrier -> carrier;
  scale : R -> carrier -> carrier;
  dot : carrier -> carrier -> R;
  dot_sym : forall u v, dot u v = dot v u;
  dot_zero : forall w, dot zero w = 0;
  dot_add : forall u v w, dot (add u v) w = dot u w + dot v w;
  dot_scale : forall c u w, dot (scale c u) w = c * dot u w;
  dot_positive : forall u, 0 <= dot u u;
  dot_separates : forall u v, (forall w, dot u w = dot v w) -> u = v
}.
Declare Scope vector_scope.
Delimit Scope vector_scope with V.
Bind Scope vector_scope with carrier.
Arguments zero {_}.
Arguments add {_} _%V _%V.
Arguments scale {_} _%R _%V.
Arguments dot {_} _%V _%V.
Definition sub {X : Space} (u v : X) : X := add u (scale (-1) v).
Arguments sub {_} _%V _%V.
Infix "+" := add : vector_scope.
Infix "-" := sub : vector_scope.
Notation "c *: v" := (scale c v) (at level 40, left associativity) : vector_scope.
(** The squared norm. *)
Notation sq u := (dot u u).

(** A function has the value f x where dom x holds, and is plus infinity elsewhere. *)
Definition everywhere {X : Space} (x : X) := True.

(** The derivative of f at x in the direction u is <grad x, u>. *)
Definition gradient {X : Space} (f : X -> R) (grad : X -> X) :=
  forall x u, derivable_pt_lim (fun t => f (x + t *: u)%V) 0 (dot (grad x) u).

(** f has a gradient that is L-Lipschitz. *)
Definition smooth {X : Space} (L : R) (f : X -> R) (grad : X -> X) :=
  gradient f grad /\ forall x y, sq (grad x - grad y) <= L ^ 2 * sq (x - y).

(** f is convex; strongly so if mu is positive, and weakly if it is negative. *)
Definition convex {X : Space} (mu : R) (dom : X -> Prop) (f : X -> R) :=
  forall x y t, dom x -> dom y -> 0 <= t <= 1 ->
    dom (x + t *: (y - x))%V /\
    f (x + t *: (y - x))%V <= (1 - t) * f x + t * f y - mu / 2 * t * (1 - t) * sq (y - x).

(** s is a subgradient at x. With m = 0 this is the notion for a convex function. *)
Definition subgradient {X : Space} (m : R) (dom : X -> Prop) (f : X -> R) (x s : X) :=
  dom x /\ forall y, dom y -> f x + dot s (y - x) + m / 2 * sq (y - x) <= f y.

(** p minimises F over dom. *)
Definition minimises {X : Space} (dom : X -> Prop) (F : X -> R) (p : X) :=
  dom p /\ forall v, dom v -> F p <= F v.

(** p is a proximal point of f at u, with step c. *)
Definition proximal {X : Space} (dom : X -> Prop) (f : X -> R) (c : R) (u p : X) :=
  minimises dom (fun v => f v + sq (v - u) / (2 * c)) p.

(** The state after k iterations from z. *)
Fixpoint iterate {T} (step : nat -> T -> T) (k : nat) (z : T) :=
  match k with O => z | S j => step j (iterate step j z) end.

(** The expectation of F after one iteration from z. Each outcome has a probability and a step. *)
Definition mean {T} (outcomes : list (R * (T -> T))) (F : T -> R) (z : T) :=
  fold_right (fun o rest => fst o * F (snd o z) + rest) 0 outcomes.

(** The same after k iterations, whose draws are independent. *)
Fixpoint expected {T} (outcomes : nat -> list (R * (T -> T))) (k : nat) (F : T -> R) (z : T) :=
  match k with O => F z | S j => expected outcomes j (mean (outcomes j) F) z end.

(** One of three, as x is positive, negative or zero. *)
Definition by_sign {A} (x : R) (a b c : A) := if Rlt_dec 0 x then a else if Rlt_dec x 0 then b else c.

(** a 0 + ... + a (k - 1). *)
Fixpoint sum_below (k : nat) (a : nat -> R) :=
  match k with O => 0 | S j => sum_below j a + a j end.

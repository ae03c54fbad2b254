
(** * Any number of blocks *)
Require Eqdep_dec FunctionalExtensionality.

(** A tuple has the blocks 0, ..., m - 1, and its block i lies in the space X i. *)
Record Tuple (m : nat) (X : nat -> Space) := {
  block : forall i, X i;
  no_more_blocks : forall i, (m <= i)%nat -> block i = zero
}.
Arguments block {_ _}.

(** The tuple with the blocks u 0, ..., u (m - 1). *)
Definition tuple m {X : nat -> Space} (u : forall i, X i) : Tuple m X.
Proof. exists (fun i => if (i <? m)%nat then u i else zero). now intros i ->%Nat.ltb_ge. Defined.

(** Five lemmas show that the tuples form a space. Their proofs need not be read. *)
Lemma block_tuple m X u i : (i < m)%nat -> block (@tuple m X u) i = u i.
Proof. cbn [block tuple]. now intros ->%Nat.ltb_lt. Qed.
Lemma sum_linear m a b c p q : (forall i, (i < m)%nat -> a i = p * b i + q * c i) ->
  sum_below m a = p * sum_below m b + q * sum_below m c.
Proof. induction m as [|m IH]; intro E; cbn; rewrite ?IH, ?E by auto; ring. Qed.
Lemma sum_positive m a : (forall i, 0 <= a i) ->
  0 <= sum_below m a /\ forall i, (i < m)%nat -> a i <= sum_below m a.
Proof.
  intro P. induction m as [|m [A B]]; cbn; [split; [lra|lia]|]. specialize (P m). split; [lra|].
  intros i L. destruct (Nat.eq_dec i m) as [->|]; [lra|]. lapply (B i); [lra|lia].
Qed.
Lemma no_distance {X : Space} (u v : X) : u = v <-> sq (u - v) = 0.
Proof.
  assert (D : forall w, dot (u - v) w = dot u w - dot v w) by (intro; unfold sub; rewrite dot_add, dot_scale; ring).
  split; [intros <-; rewrite D; ring|]. intro Z. apply dot_separates. intro w.
  apply Rminus_diag_uniq. rewrite <- D. clear D. set (d := (u - v)%V) in *.
  destruct (Req_dec (dot d w) 0) as [|N]; [easy|]. pose (t := - (sq w + 1) / (2 * dot d w)).
  assert (T : 2 * t * dot d w = - (sq w + 1)) by (unfold t; now field).
  generalize (dot_positive _ (t *: d + w)).
  rewrite dot_add, dot_scale, !(dot_sym _ _ (_ + _)%V), !dot_add, !dot_scale, (dot_sym _ w d), Z. lra.
Qed.
Lemma same_blocks {m X} (u v : Tuple m X) : (forall i, (i < m)%nat -> block u i = block v i) -> u = v.
Proof.
  destruct u as [u U], v as [v V]. cbn. intro E.
  assert (u = v) as <-; [|f_equal]; apply FunctionalExtensionality.functional_extensionality_dep; intro i.
  - destruct (le_lt_dec m i); [now rewrite U, V|auto].
  - apply FunctionalExtensionality.functional_extensionality_dep. intro.
    apply Eqdep_dec.eq_proofs_unicity. intros a b. rewrite no_distance. apply Req_dec.
Qed.

(** The product of the spaces X 0, ..., X (m - 1). *)
Definition Blocks (m : nat) (X : nat -> Space) : Space.
Proof.
  refine {|
    carrier := Tuple m X;
    zero := tuple m (fun i => zero);
    add u v := tuple m (fun i => add (block u i) (block v i));
    scale c u := tuple m (fun i => scale c (block u i));
    dot u v := sum_below m (fun i => dot (block u i) (block v i))
  |}; intros.
  - abstract (rewrite (sum_linear m _ (fun i => dot (block v i) (block u i)) (fun _ => 0) 1 0);
      [|intros; rewrite dot_sym]; ring).
  - abstract (rewrite (sum_linear m _ (fun _ => 0) (fun _ => 0) 0 0);
      [|intros; rewrite block_tuple, dot_zero by easy]; ring).
  - abstract (rewrite (sum_linear m _ (fun i => dot (block u i) (block w i)) (fun i => dot (block v i) (block w i)) 1 1);
      [|intros; rewrite block_tuple, dot_add by easy]; ring).
  - abstract (rewrite (sum_linear m _ (fun i => dot (block u i) (block w i)) (fun _ => 0) c 0);
      [|intros; rewrite block_tuple, dot_scale by easy]; ring).
  - abstract (apply sum_positive; intro; apply dot_positive).
  - abstract (
      apply same_blocks; intros j J; apply no_distance, Rle_antisym; [|apply dot_positive];
      pose (d i := sub (block u i) (block v i));
      apply Rle_trans with (sum_below m (fun i => sq (d i)));
      [apply (sum_positive m (fun i => sq (d i))); [intro; apply dot_positive|easy]|];
      rewrite (sum_linear m _ (fun i => dot (block u i) (block (tuple m d) i))
        (fun i => dot (block v i) (block (tuple m d) i)) 1 (-1)), H; [lra|];
      intros; rewrite block_tuple by easy; unfold d at 1, sub; rewrite dot_add, dot_scale; ring).
Defined.

(** The vector with the block i of u, and zero in the other blocks. *)
Definition only {m X} (i : nat) (u : Blocks m X) : Blocks m X :=
  tuple m (fun j => if (j =? i)%nat then block u j else zero).

(** The vector a 0 + ... + a (k - 1). *)
Fixpoint vector_sum {Y : Space} (k : nat) (a : nat -> Y) : Y :=
  match k with O => zero | S j => (vector_sum j a + a j)%V end.

(** The map whose block i is A i, and its adjoint, from those of the blocks. *)
Definition coupled m {X : nat -> Space} {Y : Space} (A : forall i, X i -> Y) (u : Blocks m X) : Y :=
  vector_sum m (fun i => A i (block u i)).
Definition transposed m {X : nat -> Space} {Y : Space} (At : forall i, Y -> X i) (v : Y) : Blocks m X :=
  tuple m (fun i => At i v).

(** The sum over the blocks i of <A i u_i, A i v_i>. *)
Definition blockwise m {X : nat -> Space} {Y : Space} (A : forall i, X i -> Y) (u v : Blocks m X) :=
  sum_below m (fun i => dot (A i (block u i)) (A i (block v i))).

(** A separable function is the sum of its terms f i, and is finite where they all are. *)
Definition separable m {X : nat -> Space} (f : forall i, X i -> R) (u : Blocks m X) :=
  sum_below m (fun i => f i (block u i)).
Definition in_every_block m {X : nat -> Space} (dom : forall i, X i -> Prop) (u : Blocks m X) :=
  forall i, (i < m)%nat -> dom i (block u i).

(** A saddle term that is the sum of the terms h i, and its partial gradients from those of the terms. *)
Definition sum_of_terms m {X : nat -> Space} {Y : Space} (h : forall i, X i -> Y -> R) (u : Blocks m X) (v : Y) :=
  sum_below m (fun i => h i (block u i) v).
Definition block_by_block m {X : nat -> Space} {Y : Space} (g : forall i, X i -> Y -> X i) (u : Blocks m X) (v : Y) :
  Blocks m X := tuple m (fun i => g i (block u i) v).
Definition term_by_term m {X : nat -> Space} {Y : Space} (g : forall i, X i -> Y -> Y) (u : Blocks m X) (v : Y) : Y :=
  vector_sum m (fun i => g i (block u i) v).

(** The outcomes of a uniform draw of i from 0, ..., m - 1, and the mean of a i over them. *)
Definition uniform {T} (m : nat) (step : nat -> T -> T) := map (fun i => (1 / m, step i)) (seq 0 m).
Definition mean_over (m : nat) (a : nat -> R) := sum_below m a / m.

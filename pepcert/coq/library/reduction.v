(** The size-free reduction: a mean over the drawn block is a formula in whole vectors, none of
    which depends on the draw. *)
Lemma sum_same m a b : (forall i, (i < m)%nat -> a i = b i) -> sum_below m a = sum_below m b.
Proof. induction m as [|m IH]; intro E; cbn; now rewrite ?IH, ?E by auto. Qed.
Lemma sum_ordered m a b : (forall i, (i < m)%nat -> a i <= b i) -> sum_below m a <= sum_below m b.
Proof. induction m as [|m IH]; intro E; cbn; [lra|]. apply Rplus_le_compat; auto. Qed.
Lemma sum_plus m a b : sum_below m (fun i => a i + b i) = sum_below m a + sum_below m b.
Proof. induction m as [|m IH]; cbn; lra. Qed.
Lemma sum_minus m a b : sum_below m (fun i => a i - b i) = sum_below m a - sum_below m b.
Proof. induction m as [|m IH]; cbn; lra. Qed.
Lemma sum_times m c a : sum_below m (fun i => c * a i) = c * sum_below m a.
Proof. induction m as [|m IH]; cbn; lra. Qed.
Lemma sum_constant m c : sum_below m (fun _ => c) = m * c.
Proof. induction m as [|m IH]; [cbn; lra|]. rewrite S_INR. cbn [sum_below]. lra. Qed.
Ltac sums := repeat (rewrite sum_plus || rewrite sum_minus || rewrite sum_constant || rewrite sum_times).
Lemma sum_drawn m i a b : (i < m)%nat ->
  sum_below m (fun j => if (j =? i)%nat then a j else b j) = sum_below m b + a i - b i.
Proof.
  induction m as [|m IH]; [lia|]. intro L. cbn [sum_below]. destruct (Nat.eqb_spec m i) as [->|].
  - rewrite (sum_same i _ b); [lra|]. intros j J. destruct (Nat.eqb_spec j i); [lia|easy].
  - rewrite IH by lia. lra.
Qed.
Lemma dot_sum {Y : Space} m (a : nat -> Y) w : dot (vector_sum m a) w = sum_below m (fun i => dot (a i) w).
Proof. induction m as [|m IH]; cbn; [apply dot_zero|now rewrite dot_add, IH]. Qed.
Lemma dot_sum' {Y : Space} m (a : nat -> Y) w : dot w (vector_sum m a) = sum_below m (fun i => dot w (a i)).
Proof. rewrite dot_sym, dot_sum. apply sum_same. intros. apply dot_sym. Qed.

(** A bound on each difference a j - a n, added up over the pairs. *)
Lemma over_pairs {Y : Space} m (a : nat -> Y) b q :
  (forall j n, (j < n < m)%nat -> sq (a j - a n) <= b * q j + b * q n) ->
  m * sum_below m (fun i => sq (a i)) - sq (vector_sum m a) <= (m - 1) * b * sum_below m q.
Proof.
  induction m as [|n IH]; intro B; [cbn; rewrite dot_zero; lra|]. lapply IH; [|intros; apply B; lia].
  assert (pair : forall j, (j < n)%nat -> sq (a j) + sq (a n) - 2 * dot (a j) (a n) <= b * q j + b * q n).
  { intros j J. lapply (B j n); [|lia]. both_sides. rewrite (dot_sym _ (a n) (a j)). lra. }
  generalize (sum_ordered n _ _ pair). sums.
  rewrite <- dot_sum, S_INR. cbn [sum_below vector_sum]. both_sides. rewrite (dot_sym _ (a n) (vector_sum n a)). lra.
Qed.

Section Tuples.
  Context {m : nat} {X : nat -> Space}.
  Implicit Types u v : Blocks m X.
  Lemma dot_blocks u v : dot u v = sum_below m (fun i => dot (block u i) (block v i)).
  Proof. reflexivity. Qed.
  Lemma block_zero i : (i < m)%nat -> block (@zero (Blocks m X)) i = zero.
  Proof. apply (block_tuple m X (fun _ => zero)). Qed.
  Lemma block_add u v i : (i < m)%nat -> block (u + v)%V i = (block u i + block v i)%V.
  Proof. apply (block_tuple m X (fun i => add _ _)). Qed.
  Lemma block_scale c u i : (i < m)%nat -> block (c *: u)%V i = (c *: block u i)%V.
  Proof. apply (block_tuple m X (fun i => scale _ _)). Qed.
  Lemma block_sub u v i : (i < m)%nat -> block (u - v)%V i = (block u i - block v i)%V.
  Proof. intro. unfold sub. now rewrite block_add, block_scale. Qed.
  Lemma block_only u i j : (j < m)%nat -> block (only i u) j = if (j =? i)%nat then block u j else zero.
  Proof. apply (block_tuple m X (fun j => if (j =? i)%nat then _ else _)). Qed.
  Lemma dot_only u v i : (i < m)%nat -> dot (only i u) v = dot (block u i) (block v i).
  Proof.
    intro L. rewrite dot_blocks.
    rewrite (sum_same m _ (fun j => if (j =? i)%nat then dot (block u j) (block v j) else 0)).
    - rewrite sum_drawn, sum_constant by easy. ring.
    - intros j J. rewrite block_only by easy. destruct (j =? i)%nat; [easy|apply dot_zero].
  Qed.
End Tuples.

(** The lists of m vectors of Y, and the deviations of the A i u_i from their mean. *)
Definition Lists m (Y : Space) := Blocks m (fun _ => Y).
Definition entry {m Y} (d : Lists m Y) (i : nat) : Y := block d i.
Definition dev m {X : nat -> Space} {Y : Space} (A : forall i, X i -> Y) (u : Blocks m X) : Lists m Y :=
  tuple m (fun i => (A i (block u i) - (1 / m) *: coupled m A u)%V).
(** The same for the gradients in v of a saddle term's terms. *)
Definition dev_at m {X : nat -> Space} {Y : Space} (g : forall i, X i -> Y -> Y) (u : Blocks m X) (v : Y) : Lists m Y :=
  dev m (fun i a => g i a v) u.
(** A point that depends on the draw, with the proof of what its two parts are. *)
Definition with_parts {P : Prop} (p : P) {X : Space} (u : X) := u.
Global Strategy expand [with_parts].

Section Draw.
  Context {m : nat} (some : (1 <= m)%nat).
  Let nonzero : INR m <> 0.
  Proof. apply not_0_INR. lia. Qed.

  Lemma mean_uniform {T} (step : nat -> T -> T) F z :
    mean (uniform m step) F z = mean_over m (fun i => F (step i z)).
  Proof.
    unfold mean, uniform, mean_over, Rdiv. generalize (/ m). intro p. clear.
    rewrite <- (Rplus_0_r (sum_below _ _ * p)). generalize 0. induction m as [|n IH]; intro r; [cbn; ring|].
    rewrite seq_S, map_app, fold_right_app, IH. cbn. ring.
  Qed.
  Lemma mean_certain c : mean_over m (fun _ => c) = c.
  Proof using some. unfold mean_over. sums. now field. Qed.
  Lemma uniform_leads {T} (step : nat -> T -> T) k (P : T -> Prop) z :
    (forall i, P (step i z)) -> leads (fun _ => uniform m step) k P z.
  Proof using some.
    intro H. split.
    - assert (0 < 1 / m) by (apply Rdiv_lt_0_compat, lt_0_INR; [lra|lia]).
      unfold uniform. induction (seq 0 m); cbn [map each fst snd]; repeat split; auto; lra.
    - rewrite <- (mean_certain 1), <- (mean_uniform step (fun _ => 1) z). unfold mean.
      induction (uniform m step); cbn [fold_right]; lra.
  Qed.
  Lemma mean_ordered {a b} : (forall i, a i <= b i) -> mean_over m a <= mean_over m b.
  Proof using some.
    intro H. apply Rmult_le_compat_r; [apply Rlt_le, Rinv_0_lt_compat, lt_0_INR; lia|now apply sum_ordered].
  Qed.
  Lemma mean_same {a b} : (forall i, a i = b i) -> mean_over m a = mean_over m b.
  Proof. intro H. unfold mean_over. f_equal. now apply sum_same. Qed.
  Lemma mean_plus {a b x y} : mean_over m a = x -> mean_over m b = y -> mean_over m (fun i => a i + b i) = x + y.
  Proof. intros <- <-. unfold mean_over. sums. lra. Qed.
  Lemma mean_minus {a b x y} : mean_over m a = x -> mean_over m b = y -> mean_over m (fun i => a i - b i) = x - y.
  Proof. intros <- <-. unfold mean_over. sums. lra. Qed.
  Lemma mean_times c {a x} : mean_over m a = x -> mean_over m (fun i => c * a i) = c * x.
  Proof. intros <-. unfold mean_over. sums. lra. Qed.

  (** A vector of the blocked space is u in the drawn block and v in the others. *)
  Section Blocked.
    Context {X : nat -> Space}.
    Implicit Types (u v : Blocks m X) (r : nat -> Blocks m X).
    Definition parts r u v :=
      forall i j, (j < m)%nat -> block (r i) j = if (j =? i)%nat then block u j else block v j.

    Lemma parts_certain u : parts (fun _ => u) u u.
    Proof. intros i j _. now destruct (j =? i)%nat. Qed.
    Lemma parts_add {r u v r' u' v'} : parts r u v -> parts r' u' v' ->
      parts (fun i => r i + r' i)%V (u + u') (v + v').
    Proof. intros P Q i j J. rewrite !block_add, P, Q by easy. now destruct (j =? i)%nat. Qed.
    Lemma parts_scale c {r u v} : parts r u v -> parts (fun i => c *: r i)%V (c *: u) (c *: v).
    Proof. intros P i j J. rewrite !block_scale, P by easy. now destruct (j =? i)%nat. Qed.
    Lemma parts_sub {r u v r' u' v'} : parts r u v -> parts r' u' v' ->
      parts (fun i => r i - r' i)%V (u - u') (v - v').
    Proof. intros P Q. exact (parts_add P (parts_scale (-1) Q)). Qed.
    Lemma parts_only {r u v} : parts r u v -> parts (fun i => only i (r i)) u zero.
    Proof. intros P i j J. rewrite block_only, block_zero, P by easy. now destruct (j =? i)%nat. Qed.
    Lemma parts_as u' v' {r u v} : parts r u v -> u = u' -> v = v' -> parts r u' v'.
    Proof. now intros P <- <-. Qed.

    Lemma sum_parts (F : forall j, X j -> X j -> R) {r u v r' u' v'} i : parts r u v -> parts r' u' v' ->
      (i < m)%nat -> sum_below m (fun j => F j (block (r i) j) (block (r' i) j)) =
      sum_below m (fun j => F j (block v j) (block v' j)) + F i (block u i) (block u' i) - F i (block v i) (block v' i).
    Proof.
      intros P Q L. rewrite <- (sum_drawn m i (fun j => F j (block u j) (block u' j))) by easy.
      apply sum_same. intros j J. rewrite P, Q by easy. now destruct (j =? i)%nat.
    Qed.
    (** Each block is drawn with the chance 1 / m. *)
    Lemma mean_parts (F : forall j, X j -> X j -> R) {r u v r' u' v'} : parts r u v -> parts r' u' v' ->
      let total u u' := sum_below m (fun j => F j (block u j) (block u' j)) in
      mean_over m (fun i => total (r i) (r' i)) = total u u' / m + (1 - 1 / m) * total v v'.
    Proof using some.
      intros P Q. cbv beta zeta. unfold mean_over.
      rewrite (sum_same m _ _ (fun i => sum_parts F i P Q)). sums. now field.
    Qed.
    Lemma mean_dot_parts {r u v r' u' v'} : parts r u v -> parts r' u' v' ->
      mean_over m (fun i => dot (r i) (r' i)) = dot u u' / m + (1 - 1 / m) * dot v v'.
    Proof using some. exact (mean_parts (fun _ => dot)). Qed.
    Lemma mean_separable f u' v' {r u v} : parts r u v -> u = u' -> v = v' ->
      mean_over m (fun i => separable m f (r i)) = separable m f u' / m + (1 - 1 / m) * separable m f v'.
    Proof using some. intros P <- <-. exact (mean_parts (fun j a _ => f j a) P P). Qed.
    Lemma mean_equal_parts (f : Blocks m X -> R) w {r u v} : parts r u v -> u = w -> v = w ->
      mean_over m (fun i => f (r i)) = f w.
    Proof using some.
      intros P -> ->. rewrite <- (mean_certain (f w)). apply mean_same. intro i. f_equal.
      apply same_blocks. intros j J. rewrite P by easy. now destruct (j =? i)%nat.
    Qed.
  End Blocked.

  (** A vector of another space is s + d_i, where the d_j add up to zero. *)
  Section Other.
    Context {Y : Space}.
    Implicit Types (s w : Y) (d : Lists m Y) (r : nat -> Y).
    Definition around r s d :=
      (forall i, (i < m)%nat -> r i = (s + entry d i)%V) /\ forall w, sum_below m (fun i => dot (entry d i) w) = 0.

    Lemma dot_lists d d' : dot d d' = sum_below m (fun i => dot (entry d i) (entry d' i)).
    Proof. reflexivity. Qed.
    Lemma around_certain s : around (fun _ => s) s zero.
    Proof.
      assert (Z : forall i, (i < m)%nat -> entry (@zero (Lists m Y)) i = zero) by apply block_zero.
      split; intros; [rewrite Z by easy; same|].
      rewrite (sum_same m _ (fun _ => 0)); [sums; ring|]. intros. rewrite Z by easy. apply dot_zero.
    Qed.
    Lemma around_add {r s d r' s' d'} : around r s d -> around r' s' d' ->
      around (fun i => r i + r' i)%V (s + s') (d + d').
    Proof.
      assert (E : forall i, (i < m)%nat -> entry (d + d') i = (entry d i + entry d' i)%V) by apply block_add.
      intros [P C] [Q D]. split; intros; [rewrite E, P, Q by easy; same|].
      rewrite (sum_same m _ (fun i => dot (entry d i) w + dot (entry d' i) w)); [sums; rewrite C, D; ring|].
      intros. rewrite E by easy. apply dot_add.
    Qed.
    Lemma around_scale c {r s d} : around r s d -> around (fun i => c *: r i)%V (c *: s) (c *: d).
    Proof.
      assert (E : forall i, (i < m)%nat -> entry (c *: d) i = (c *: entry d i)%V) by apply block_scale.
      intros [P C]. split; intros; [rewrite E, P by easy; same|].
      rewrite (sum_same m _ (fun i => c * dot (entry d i) w)); [sums; rewrite C; ring|].
      intros. rewrite E by easy. apply dot_scale.
    Qed.
    Lemma around_sub {r s d r' s' d'} : around r s d -> around r' s' d' ->
      around (fun i => r i - r' i)%V (s - s') (d - d').
    Proof. intros P Q. exact (around_add P (around_scale (-1) Q)). Qed.
    (** The cross terms have the mean zero. *)
    Lemma mean_dot_around {r s d r' s' d'} : around r s d -> around r' s' d' ->
      mean_over m (fun i => dot (r i) (r' i)) = dot s s' + dot d d' / m.
    Proof using some.
      intros [P C] [Q D]. unfold mean_over. rewrite dot_lists, (sum_same m _
        (fun i => dot s s' + dot (entry d i) s' + dot (entry d' i) s + dot (entry d i) (entry d' i))).
      - sums. rewrite C, D. now field.
      - intros. rewrite P, Q, (dot_sym _ _ s) by easy. both_sides. ring.
    Qed.
    Lemma mean_no_deviation (f : Y -> R) w {r s d} : around r s d -> s = w -> d = zero ->
      mean_over m (fun i => f (r i)) = f w.
    Proof using some.
      intros [P _] -> ->. rewrite <- (mean_certain (f w)). unfold mean_over. f_equal. apply sum_same.
      intros i L. now rewrite P, <- (proj1 (around_certain w)).
    Qed.
  End Other.

  (** A coupling leads from the first form to the second. *)
  Section Coupling.
    Context {X : nat -> Space} {Y : Space} (A : forall i, X i -> Y).
    Implicit Types u v : Blocks m X.

    Lemma entry_dev u i : (i < m)%nat -> entry (dev m A u) i = (A i (block u i) - (1 / m) *: coupled m A u)%V.
    Proof. apply (block_tuple m (fun _ => Y) (fun i => sub _ _)). Qed.
    Lemma around_block u : around (fun i => A i (block u i)) ((1 / m) *: coupled m A u) (dev m A u).
    Proof using some.
      split; intros; [rewrite entry_dev by easy; same|].
      rewrite (sum_same m _ (fun i => dot (A i (block u i)) w - 1 / m * dot (coupled m A u) w)).
      - sums. rewrite <- dot_sum. unfold coupled. now field.
      - intros. rewrite entry_dev by easy. now left_side.
    Qed.
    Lemma around_image {r u v} : parts r u v -> around (fun i => coupled m A (r i))
      (coupled m A v + ((1 / m) *: coupled m A u - (1 / m) *: coupled m A v)) (zero + (dev m A u - dev m A v)).
    Proof using some.
      intro P. destruct (around_add (around_certain (coupled m A v)) (around_sub (around_block u) (around_block v))) as [E C].
      split; [|exact C]. intros i L. rewrite <- E by easy. apply dot_separates. intro w. left_side.
      unfold coupled. rewrite !dot_sum, (sum_parts (fun j a _ => dot (A j a) w) i P P L). ring.
    Qed.
    Lemma blockwise_is u v :
      blockwise m A u v = dot (coupled m A u) (coupled m A v) / m + dot (dev m A u) (dev m A v).
    Proof using some.
      transitivity (m * (blockwise m A u v / m)); [now field|].
      generalize (mean_dot_around (around_block u) (around_block v)). unfold mean_over, blockwise.
      intros ->. both_sides. now field.
    Qed.
    Lemma mean_blockwise {r u v r' u' v'} : parts r u v -> parts r' u' v' ->
      mean_over m (fun i => blockwise m A (r i) (r' i)) =
      (dot (coupled m A u) (coupled m A u') / m + dot (dev m A u) (dev m A u')) / m +
      (1 - 1 / m) * (dot (coupled m A v) (coupled m A v') / m + dot (dev m A v) (dev m A v')).
    Proof using some. rewrite <- !blockwise_is. exact (mean_parts (fun j a b => dot (A j a) (A j b))). Qed.

    (** The bounds on the blocks, added up. *)
    Lemma summed_bound {b} : (forall i, (i < m)%nat -> forall a, sq (A i a) <= b * sq a) ->
      forall u, sq (coupled m A u) / m + sq (dev m A u) <= b * sq u.
    Proof using some. intros B u. rewrite <- blockwise_is, dot_blocks, <- sum_times. apply sum_ordered. auto. Qed.
  End Coupling.

  Section Adjoint.
    Context {X : nat -> Space} {Y : Space} {A : forall i, X i -> Y} {At : forall i, Y -> X i}.
    Hypothesis adjoints : forall i, (i < m)%nat -> forall a w, dot (A i a) w = dot a (At i w).
    Implicit Types u v : Blocks m X.

    Lemma whole_adjoint u w : dot (coupled m A u) w = dot u (transposed m At w).
    Proof using adjoints.
      unfold coupled, transposed. rewrite dot_sum, dot_blocks. apply sum_same. intros. rewrite block_tuple; auto.
    Qed.
    Lemma dev_adjoint u (d : Lists m Y) : dot (dev m A u) d =
      dot u (@sub (Blocks m X) (tuple m (fun i => At i (entry d i))) ((1 / m) *: transposed m At (vector_sum m (entry d)))).
    Proof using adjoints.
      rewrite dot_sub', dot_scale', <- whole_adjoint, dot_sum', dot_lists, dot_blocks, <- sum_times, <- sum_minus.
      apply sum_same. intros. rewrite entry_dev, block_tuple, <- adjoints by easy. now left_side.
    Qed.
    Lemma summed_transposed {b} : (forall i, (i < m)%nat -> forall a, sq (A i a) <= b ^ 2 * sq a) ->
      forall w, sq (transposed m At w) <= m * (b ^ 2 * sq w).
    Proof using adjoints.
      intros B w. rewrite <- sum_constant, dot_blocks. apply sum_ordered. intros i L. unfold transposed.
      rewrite block_tuple by easy. apply (adjoint_bound b _ (A i (At i w))); auto using dot_positive.
    Qed.
    Lemma coupled_only u i : (i < m)%nat -> coupled m A (only i u) = A i (block u i).
    Proof using adjoints.
      intro L. apply dot_separates. intro. unfold transposed.
      rewrite whole_adjoint, dot_only, adjoints by easy. unfold transposed. now rewrite block_tuple.
    Qed.
    (** The bound on the whole at u_i in block i and - u_j in block j, added up over the pairs. *)
    Lemma dev_bound {b} : (forall u, sq (coupled m A u) <= b * sq u) ->
      forall u, m * sq (dev m A u) <= (m - 1) * b * sq u.
    Proof using some adjoints.
      intros B u. pose (a i := A i (block u i)). pose (q i := sq (block u i)).
      assert (pair : forall j n, (j < n < m)%nat -> sq (a j - a n) <= b * q j + b * q n).
      { intros j n L. generalize (B (only j u - only n u)%V).
        replace (coupled m A (only j u - only n u)) with (a j - a n)%V.
        - both_sides. rewrite !dot_only, !block_only, !Nat.eqb_refl, (dot_sym _ (a n) (a j)) by lia.
          destruct (Nat.eqb_spec j n), (Nat.eqb_spec n j); try lia. rewrite !(dot_sym _ _ zero), !dot_zero. unfold q. lra.
        - apply dot_separates. intro. now rewrite whole_adjoint, !dot_sub, <- !whole_adjoint, !coupled_only by lia. }
      refine (Rle_trans _ _ _ (Req_le _ _ _) (over_pairs m a b q pair)).
      change (m * sq (dev m A u) = m * blockwise m A u u - sq (coupled m A u)). rewrite blockwise_is. now field.
    Qed.
  End Adjoint.

  (** A saddle term that is a sum. Its gradient in y is like a coupling that need not be linear. *)
  Section Terms.
    Context {X : nat -> Space} {Y : Space}.
    Implicit Types (u v : Blocks m X) (w : Y).

    Lemma parts_blocks (g : forall i, X i -> Y -> X i) w {r u v} : parts r u v ->
      parts (fun i => block_by_block m g (r i) w) (block_by_block m g u w) (block_by_block m g v w).
    Proof. intros P i j J. unfold block_by_block. rewrite !block_tuple, P by easy. now destruct (j =? i)%nat. Qed.
    Lemma around_terms (g : forall i, X i -> Y -> Y) w {r u v} : parts r u v ->
      around (fun i => term_by_term m g (r i) w)
        (term_by_term m g v w + ((1 / m) *: term_by_term m g u w - (1 / m) *: term_by_term m g v w))
        (zero + (dev_at m g u w - dev_at m g v w)).
    Proof using some. exact (around_image (fun i a => g i a w)). Qed.

    Lemma summed_blocks {g : forall i, X i -> Y -> X i} {b} :
      (forall i, (i < m)%nat -> forall a w w', sq (g i a w - g i a w') <= b * sq (w - w')) ->
      forall u w w', sq (block_by_block m g u w - block_by_block m g u w') <= m * (b * sq (w - w')).
    Proof.
      intros B u w w'. rewrite <- sum_constant, dot_blocks. apply sum_ordered. intros i L.
      rewrite block_sub by easy. unfold block_by_block. rewrite !block_tuple; auto.
    Qed.

    Context {g : forall i, X i -> Y -> Y}.
    Notation whole := (term_by_term m g).
    Lemma changes_are w u v : sum_below m (fun i => sq (g i (block u i) w - g i (block v i) w)) =
      sq (whole u w - whole v w) / m + sq (dev_at m g u w - dev_at m g v w).
    Proof using some.
      pose (A i a := g i a w). assert (P := around_sub (around_block A u) (around_block A v)).
      generalize (mean_dot_around P P). unfold mean_over. change (coupled m A ?u) with (whole u w).
      change (dev m A ?u) with (dev_at m g u w). unfold A. generalize (sum_below m (fun i => sq (g i (block u i) w - g i (block v i) w))).
      intros s E. replace s with (m * (s / m)) by now field. rewrite E. both_sides. now field.
    Qed.
    Lemma summed_changes {b} :
      (forall i, (i < m)%nat -> forall w a a', sq (g i a w - g i a' w) <= b * sq (a - a')) ->
      forall w u v, sq (whole u w - whole v w) / m + sq (dev_at m g u w - dev_at m g v w) <= b * sq (u - v).
    Proof using some.
      intros B w u v. rewrite <- changes_are, dot_blocks, <- sum_times. apply sum_ordered. intros.
      rewrite block_sub; auto.
    Qed.
    (** The bound on the whole between v with block j of u, and v with block n of u. *)
    Lemma changes_bound {b} : (forall w u v, sq (whole u w - whole v w) <= b * sq (u - v)) ->
      forall w u v, m * sq (dev_at m g u w - dev_at m g v w) <= (m - 1) * b * sq (u - v).
    Proof using some.
      intros B w u v. pose (a i := (g i (block u i) w - g i (block v i) w)%V). pose (q i := sq (block (u - v)%V i)).
      pose (r j := tuple m (fun i => if (i =? j)%nat then block u i else block v i) : Blocks m X).
      assert (P : parts r u v) by (intros j i; apply (block_tuple m X (fun i => if (i =? j)%nat then _ else _))).
      assert (pair : forall j n, (j < n < m)%nat -> sq (a j - a n) <= b * q j + b * q n).
      { intros j n L. replace (a j - a n)%V with (whole (r j) w - whole (r n) w)%V.
        - refine (Rle_trans _ _ _ (B _ _ _) (Req_le _ _ _)). rewrite dot_blocks.
          rewrite (sum_same m _ (fun i => if (i =? j)%nat then q i else if (i =? n)%nat then q i else 0)).
          + rewrite !sum_drawn, sum_constant by lia. destruct (Nat.eqb_spec j n); [lia|ring].
          + intros i I. unfold q. rewrite !block_sub, !P by easy.
            destruct (Nat.eqb_spec i j), (Nat.eqb_spec i n); [lia|..]; both_sides; ring.
        - apply dot_separates. intro z. unfold a, term_by_term. left_side.
          rewrite !dot_sum, !(sum_parts (fun i c _ => dot (g i c w) z) _ P P) by lia. ring. }
      refine (Rle_trans _ _ _ (Req_le _ _ _) (over_pairs m a b q pair)).
      replace (vector_sum m a) with (whole u w - whole v w)%V; [unfold a; rewrite changes_are; now field|].
      apply dot_separates. intro z. unfold term_by_term. rewrite dot_sub, !dot_sum, <- sum_minus.
      apply sum_same. intros. symmetry. apply dot_sub.
    Qed.
  End Terms.
End Draw.

(** Each of these tactics follows the shape of a term, and returns a proof from the lemmas above. *)
Ltac parts_of r :=
  lazymatch r with
  | fun _ => ?u => constr:(parts_certain u)
  | fun i => add (@?a i) (@?b i) => let p := parts_of a in let q := parts_of b in constr:(parts_add p q)
  | fun i => sub (@?a i) (@?b i) => let p := parts_of a in let q := parts_of b in constr:(parts_sub p q)
  | fun i => scale ?c (@?a i) => let p := parts_of a in constr:(parts_scale c p)
  | fun i => only i (@?a i) => let p := parts_of a in constr:(parts_only p)
  | fun i => with_parts ?p _ => p
  | fun i => block_by_block _ ?g (@?a i) ?w => let p := parts_of a in constr:(parts_blocks g w p)
  end.
Ltac around_of m some r :=
  let two a b := let p := around_of m some a in let q := around_of m some b in constr:((p, q)) in
  lazymatch r with
  | fun _ => ?s => constr:(@around_certain m _ s)
  | fun i => add (@?a i) (@?b i) => lazymatch two a b with (?p, ?q) => constr:(around_add p q) end
  | fun i => sub (@?a i) (@?b i) => lazymatch two a b with (?p, ?q) => constr:(around_sub p q) end
  | fun i => scale ?c (@?a i) => let p := around_of m some a in constr:(around_scale c p)
  | fun i => coupled _ ?A (@?a i) => let p := parts_of a in constr:(around_image some A p)
  | fun i => term_by_term _ ?g (@?a i) ?w => let p := parts_of a in constr:(around_terms some g w p)
  end.
(** A function's value at a point that depends on the draw stays a mean. *)
Ltac mean_of m some F :=
  lazymatch F with
  | fun _ => ?c => constr:(mean_certain some c)
  | fun i => @?a i + @?b i => let p := mean_of m some a in let q := mean_of m some b in constr:(mean_plus p q)
  | fun i => @?a i - @?b i => let p := mean_of m some a in let q := mean_of m some b in constr:(mean_minus p q)
  | fun i => ?c * @?a i => let p := mean_of m some a in constr:(mean_times c p)
  | fun i => @dot (Blocks _ _) (@?a i) (@?b i) =>
    let p := parts_of a in let q := parts_of b in constr:(mean_dot_parts some p q)
  | fun i => dot (@?a i) (@?b i) =>
    let p := around_of m some a in let q := around_of m some b in constr:(mean_dot_around some p q)
  | fun i => blockwise _ ?A (@?a i) (@?b i) =>
    let p := parts_of a in let q := parts_of b in constr:(mean_blockwise some A p q)
  | _ => constr:(eq_refl (mean_over m F))
  end.
(** The tactic that replaces the means and the sums over the blocks, on both sides of an equation. *)
Ltac without_means some :=
  cbv beta zeta;
  repeat match goal with
  | |- context [mean_over ?m ?F] =>
    let p := mean_of m some F in lazymatch p with eq_refl => fail | _ => rewrite (p : mean_over m F = _) end
  end;
  repeat match goal with |- context [blockwise _ ?A ?u ?v] => rewrite (blockwise_is some A u v) end.
(** From a proof that a number is a mean, one that it is what the mean reduces to. *)
Ltac reduced some p :=
  lazymatch type of p with _ = mean_over ?m ?F => let q := mean_of m some F in exact (eq_trans p q) end.
Ltac right_side p := lazymatch type of p with _ = ?a => exact a end.

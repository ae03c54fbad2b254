(* Theorem 2 on one concrete problem for each number m of blocks: the saddle function is y times the
   mean of the m numbers x_i. It follows line.v. *)

(* A prox of each term, block by block, is a prox of their sum. *)
Lemma separable_proximal m X dom f c (u : Blocks m X) p :
  (forall i, (i < m)%nat -> proximal (dom i) (f i) c (block u i) (p i)) ->
  proximal (in_every_block m dom) (separable m f) c u (tuple m p).
Proof.
  intro P. split; [intros i L; rewrite block_tuple by easy; now apply P|]. intros v D.
  unfold separable, Rdiv. rewrite !Lemmas.dot_blocks, !(Rmult_comm _ (/ _)), <- !Lemmas.sum_times, <- !Lemmas.sum_plus.
  apply Lemmas.sum_ordered. intros i L. rewrite !Lemmas.block_sub, block_tuple by easy.
  generalize (proj2 (P i L) _ (D i L)). lra.
Qed.

Section Bilinear.
  Variable m : nat.
  Hypothesis some : (1 <= m)%nat.
  Notation lines := (fun _ : nat => Line).
  Let share (i : nat) (u : Line) : Line := / m * u.

  Lemma small_share : 0 < / m <= 1 /\ m * / m = 1.
  Proof.
    pose proof (Lemmas.from_one some). assert (m * / m = 1) by (apply Rinv_r; lra).
    assert (0 < / m) by (apply Rinv_0_lt_compat; lra). nra.
  Qed.
  Lemma each_adjoint i : (i < m)%nat -> forall u v, dot (share i u) v = dot u (share i v).
  Proof. intros. unfold share. cbn. ring. Qed.
  Lemma each_bound i : (i < m)%nat -> forall u, sq (share i u) <= (/ m) ^ 2 * sq u.
  Proof. intros. unfold share. cbn. lra. Qed.
  Lemma whole_bound (u : Blocks m lines) : sq (coupled m share u) <= 1 ^ 2 * sq u.
  Proof.
    destruct small_share as [[P L] _]. generalize (Lemmas.summed_bound some share each_bound u).
    generalize (dot_positive _ (Lemmas.dev m share u)) (dot_positive _ u). intros D U B.
    apply (Rmult_le_reg_r (/ m)); [easy|]. assert (0 <= / m * sq u) by nra. unfold Rdiv in B. nra.
  Qed.

  Goal True.
    destruct small_share as [S E].
    unshelve epose proof (convergence m some (1/2) (1/2) (1/2) 0 0 1 (/ m) (1/100) _ _ _ _ _ _ _ _ _ _ _
      lines Line zero 0
      (fun _ _ => 0) (fun _ => everywhere) (fun _ s => s = zero) (fun _ u => tuple m (block u)) _ _
      (fun _ => 0) everywhere (fun _ s => s = 0) (fun _ u => u) _ _
      (parabola 0) (Rmult 0) _
      share share each_adjoint each_bound whole_bound zero eq_refl 0 eq_refl _ _ _
      (Build_State m lines Line (tuple m (fun _ => 1 : Line)) 1) 5%nat).
    1-11: unfold C_x, C_y, K, blocks; nra.
    - intro u. apply separable_proximal. intros. apply zero_proximal. lra.
    - intro u. cbv beta. rewrite (same_blocks (tuple m (block u)) u) by apply block_tuple.
      apply dot_separates. intro. Lemmas.left_side. ring.
    - on_the_line.
    - on_the_line.
    - on_the_line.
    - apply dot_separates. intro. Lemmas.left_side.
      rewrite (dot_sym _ (transposed _ _ _)), <- (Lemmas.whole_adjoint each_adjoint). cbn. ring.
    - apply (dot_separates Line). intro. Lemmas.left_side.
      rewrite (Lemmas.whole_adjoint each_adjoint), dot_zero. cbn. ring.
    - intros u y s r t -> -> ->. cbv zeta. rewrite Rmult_0_l. Lemmas.both_sides.
      rewrite <- (Lemmas.whole_adjoint each_adjoint), (dot_sym _ u zero), dot_zero. cbn. lra.
    - exact I.
  Qed.
End Bilinear.
